"""Released names for what is now in `downlink.stages`."""

from typing import Any

from downlink.belief import Estimate as Statement  # noqa: F401
from downlink.checks import subject  # noqa: F401
from downlink.settings import Learned, remembered  # noqa: F401
from downlink.stages.estimation import Estimation
from downlink.stages.feedback import Feedback
from downlink.stages.pilots import Observation as Heard  # noqa: F401
from downlink.stages.pilots import Sounding


class Acquisition:
    """The stages from the pilots to the feedback, as one object."""

    def __init__(
        self, population: Any, pilot_design: Any, estimator: Any, feedback: Any, learned: Any = None
    ) -> None:
        self.pilot_design, self.estimator, self.feedback = pilot_design, estimator, feedback
        self.population, self.learned = population, remembered(learned)
        sounding = Sounding(pilot_design, population, self.learned)
        estimation = Estimation(estimator, sounding, feedback.takes("error_cov"))
        report = Feedback(feedback, estimation)
        self.pilots, self.estimate = sounding.pilots, estimation.estimate
        self.observe = lambda setup, draw, pilots, power: sounding.observe(
            setup, draw, power, pilots
        )
        self.feed_back, self.feedback_calibration = report.feed_back, report.calibration
        self.codec, self.bits_used = report.codec, report.bits_used


class ReleasedLink:
    """Gives `Link` the attributes that have moved to its stages."""

    def __getattr__(self, name: str) -> Any:
        if name == "csi":
            stages = self.sounding.design, self.estimation.estimator, self.feedback.stage
            return Acquisition(self.population, *stages, self.sounding.learned)
        if name in ("precoder", "precode", "seconds"):
            return getattr(self.precoding, name)
        return self.sounding.groups if name == "groups" else object.__getattribute__(self, name)
