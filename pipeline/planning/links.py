"""The links that a scenario needs: a series for each curve, and the trainings that come first.

A training is a series cut down to what is learned at one power, which is pilots or a codec.
"""

from dataclasses import replace
from functools import cache

from downlink.catalogue import KINDS
from downlink.stage import Stage
from downlink.stages.feedback import spends_bits
from downlink.stages.pilots import is_learned
from downlink.stages.precoding import OPTIONS
from downlink.stages.users import EVALUATIONS
from pipeline.config.checks import array_of
from pipeline.config.model import CompleteScenario
from pipeline.config.own_code import own_functions
from pipeline.results.points import Point, list_curves, unused_by
from pipeline.results.series import FROM_PYTHON, Series, code_files, series_name
from precoders import PRECODERS
from precoders.source_code import checksum


class ScenarioLinks:
    """The links of one scenario, and the files that each of them reads.

    Attributes
    ----------
    series : dict
        By the name of its folder, each curve over the power that is evaluated.
    trainings : dict
        Likewise, the links whose pilots or codec are learned beforehand, each at one power.
    own : dict
        The user's functions, by kind of stage and by name.
    """

    def __init__(self, scenario: CompleteScenario) -> None:
        self.scenario, self.own = scenario, own_functions(scenario.own)
        array = array_of(scenario)
        # None for a line, so that stating its size reruns nothing.
        self.array = list(array) if array and max(array[:2]) < array.antennas else None
        self._checksum, self._stage = cache(checksum), cache(self._find_stage)
        self.trainings: dict[str, Series] = {}
        self._files: dict[str, dict[str, list[str]]] = {}
        curves = list_curves(dict(scenario))
        self.series = {self._register(s): s for s in map(self.series_for, curves)}

    lessons = property(lambda self: self.trainings)  # their released name

    def series_for(self, point: Point, with_pilots: bool = False) -> Series:
        """Return the series that computes a point's curve.

        A precoder that sees the true channels needs no pilots, so one series serves all their
        settings, unless `with_pilots` keeps them.
        """
        scenario, precoder = self.scenario, self._stage("precoder", point.precoder)
        is_shared = precoder.is_reference and not with_pilots
        options = {name for name in OPTIONS if precoder.takes(name)}
        return self._with_code(
            Series(
                **point.settings("reference" if is_shared else ""),
                realizations=scenario.realizations,
                seed=scenario.seed,
                user_draw=None if _is_held_out(point.evaluation) else scenario.user_draw,
                options=scenario.model_dump(include=options, exclude_none=True),
                array=self.array,
                power_db=scenario.power_db,
                evaluate_on=scenario.evaluate_on,
            )
        )

    def files(self, series: Series) -> dict[str, list[str]]:
        """Return by the fields of `LinkFiles` what a link reads in the scenario's folder."""
        return self._files[self._register(series)]

    def built_in_precoders(self) -> set[str]:
        """Return the precoders in use that have kernels to compile."""
        return set(self.scenario.precoders) & PRECODERS.keys() - self.own["precoder"].keys()

    def _register(self, series: Series) -> str:
        name = series_name(vars(series))
        if name not in self._files:
            self._files[name] = self._list_files(series)
        return name

    def _list_files(self, series: Series) -> dict[str, list[str]]:
        design = self._stage("pilot_design", series.pilot_design)
        feedback = self._stage("feedback", series.feedback)
        is_evaluation, learns_pilots = bool(series.precoder), not series.estimator
        # Any estimator but `auto` may state no error covariance, and then has one measured.
        is_measured = spends_bits(feedback) or series.estimator not in ("auto", None)
        trains = is_measured or (is_learned(design) and not is_evaluation)
        files = {
            "channels": ["channels.h5"] * (trains and not self.scenario.covariances),
            "held_out": ["held_out.h5"] * _is_held_out(series.evaluation),
        }
        if is_learned(design) and not learns_pilots:
            powers = [power if design.takes("power") else 0.0 for power in series.power_db]
            folders = [self._training(series, power, "pilots") for power in powers]
            files["pilots"] = [f"{folder}/pilots.h5" for folder in folders]
        if feedback.scheme and is_evaluation:
            folders = [self._training(series, power, "codec") for power in series.power_db]
            files["codecs"] = [f"{folder}/codec.h5" for folder in folders]
            files["calibrations"] = [f"{folder}/calibration.h5" for folder in folders]
        return files

    def _training(self, series: Series, power_db: float, work: str) -> str:
        """Register the training of a series' `pilots` or `codec`, and return its folder."""
        unused = unused_by(work)
        unused.update(options={}, realizations=1, user_draw=None, evaluate_on=None)
        training = self._with_code(replace(series, **unused, power_db=[power_db]))
        name = self._register(training)
        self.trainings[name] = training
        return f"learned/{name}"

    def _with_code(self, series: Series) -> Series:
        """Return the series with the references of its own stages and its code's checksum."""
        references = {kind: self.scenario.own[kind].get(getattr(series, kind)) for kind in KINDS}
        own = {
            kind: reference if isinstance(reference, str) else FROM_PYTHON
            for kind, reference in references.items()
            if reference is not None
        }
        return replace(series, own=own, code=self._checksum(code_files(series.precoder, own)))

    def _find_stage(self, kind: str, name: str | None) -> Stage:
        return KINDS[kind].stage(name, self.own[kind])


def _is_held_out(evaluation: str) -> bool:
    return EVALUATIONS[evaluation].needs_held_out
