"""Released names for what is now in `downlink.stages`."""

from functools import cached_property

from downlink.belief import Estimate as Statement  # noqa: F401
from downlink.checks import subject  # noqa: F401
from downlink.settings import Learned, remembered  # noqa: F401
from downlink.stages.estimation import Estimation
from downlink.stages.feedback import Feedback
from downlink.stages.pilots import Observation as Heard  # noqa: F401
from downlink.stages.pilots import Sounding


class Acquisition:
    """The stages from the pilots to the feedback, as one object."""

    def __init__(self, population, pilot_design, estimator, feedback, learned=None):
        self.pilot_design, self.estimator, self.feedback = pilot_design, estimator, feedback
        self.population, self.settings, self.cell = population, population.settings, population.cell
        self.learned = remembered(learned)
        self._sounding = Sounding(pilot_design, population, self.learned)
        self._estimation = Estimation(estimator, self._sounding, feedback.takes("error_cov"))
        self._feedback = Feedback(feedback, self._estimation)

    def pilots(self, setup, power):
        return self._sounding.pilots(setup, power)

    def observe(self, setup, draw, pilots, power):
        return self._sounding.observe(setup, draw, power, pilots)

    def estimate(self, heard):
        return self._estimation.estimate(heard)

    def feed_back(self, heard, estimate):
        return self._feedback.feed_back(heard, estimate)

    def codec(self, power):
        return self._feedback.codec(power)

    def bits_used(self, power):
        return self._feedback.bits_used(power)

    def feedback_calibration(self, power):
        return self._feedback.calibration(power)


class ReleasedLink:
    """Gives `Link` the attributes that have moved to its stages."""

    precoder = property(lambda self: self.precoding.precoder)
    seconds = property(lambda self: self.precoding.seconds)

    @cached_property
    def csi(self):
        stages = self.sounding.design, self.estimation.estimator, self.feedback.stage
        return Acquisition(self.population, *stages, self.sounding.learned)

    def groups(self, indices):
        return self.sounding.groups(indices)

    def precode(self, setup, power, belief, number, **options):
        return self.precoding.precode(setup, power, belief, number, **options)
