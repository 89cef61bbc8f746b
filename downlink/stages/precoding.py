"""Stage 6, `precoders`: (estimates, error_cov, power) → precoders (R, M, K), within a limit."""

import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from channel_models.errors import InputError
from channel_models.grid import Grid
from downlink.belief import Belief
from downlink.checks import checked_array, subject
from downlink.random_streams import Stream
from downlink.scheduling import UTILITIES, SumRate
from downlink.settings import Settings
from downlink.stage import Stage
from downlink.stages.streams import as_matrices, as_virtual_users
from downlink.stages.users import Setup
from precoders import MIMO_PRECODERS, PRECODERS, PrecodingResult, Scores, scale_to_antenna_limit
from precoders.capacity import capacity_stream_rates
from precoders.streams import side_by_side, stream_count

REFERENCES = ("perfect_csi", "perfect_linear")
OPTIONS = ("max_iterations", "tolerance", "samples", "weights")


def capacity(channels: np.ndarray, error_cov: np.ndarray, power: float) -> Scores:
    """Return the rates of dirty-paper coding. Their shares stand in for those of the power."""
    matrices = channels if channels.ndim == 4 else channels.mT[..., None]
    rates = capacity_stream_rates(matrices, power)
    total = rates.sum((1, 2))
    shares = rates / np.maximum(total, 1e-300)[:, None, None]
    return Scores(rates.sum(2), total, total, total, total, shares.sum(2), shares)


PRECODER_STAGES = {
    name: Stage(function, is_reference=name in REFERENCES)
    for name, function in (PRECODERS | MIMO_PRECODERS | PRECODERS).items()
} | {"capacity": Stage(capacity, is_reference=True)}
# By a stage's function, its form that takes a matrix for each user.
MATRIX_FORMS = {
    PRECODER_STAGES[name].function: Stage(form) for name, form in MIMO_PRECODERS.items()
}
MATRIX_FORMS[capacity] = PRECODER_STAGES["capacity"]


def total_load(beams: np.ndarray) -> np.ndarray:
    """Return the power (R,) that beams (R, M, B) need under one limit for all antennas: ‖P‖²."""
    return np.sum(np.abs(beams) ** 2, axis=(1, 2))


def per_antenna_load(beams: np.ndarray) -> np.ndarray:
    """Return the power (R,) that beams need if each antenna may send an M-th of it."""
    return beams.shape[1] * np.sum(np.abs(beams) ** 2, axis=2).max(1)


POWER_LIMITS = {"total": total_load, "per_antenna": per_antenna_load}


def is_scaled_to_limit(precoder: Stage, power_limit: str) -> bool:
    """Return whether the link scales down a precoder that was designed for the total power."""
    is_exempt = precoder.takes("power_limit") or precoder.function is capacity
    return POWER_LIMITS[power_limit] is not total_load and not is_exempt


def checked_precoder(
    result: Any, shape: tuple[int, ...], power: float, power_limit: str, subject: str
) -> PrecodingResult:
    """Return a precoder's result as a `PrecodingResult`, or refuse its shape or its power."""
    if not isinstance(result, PrecodingResult):
        once = np.zeros(shape[0], dtype=int)
        result = PrecodingResult(result, once, once == 0)
    result = replace(result, precoder=checked_array(result.precoder, [shape], subject))
    if not POWER_LIMITS[power_limit](_beams(result)).max() <= power * (1 + 1e-6):
        raise InputError(
            f"{subject} uses more than the power. Scale each realization to ‖P‖² = power, and "
            "under power_limit 'per_antenna' each row to at most power / M."
        )
    return result


def _beams(result: PrecodingResult) -> np.ndarray:
    if result.common is None:
        return result.precoder
    return np.concatenate([result.precoder, result.common[..., None]], axis=2)


class Precoding:
    """The base station's precoder, with its options, its power limit and its utility.

    Parameters
    ----------
    precoder : Stage
    settings : Settings
    grid : Grid

    Attributes
    ----------
    seconds : float
        The CPU time that the precoder has taken so far, without the loading of its kernels.

    Examples
    --------
    >>> from channel_models import Bank
    >>> from downlink.link import Cell, Link, Settings
    >>> cell = Cell(Bank(np.eye(4)[None], np.ones(1)), load_training=None)
    >>> link = Link(Settings("rzf", "dft", 2, 3, "gaussian", realizations=5, seed=0), cell)
    >>> observation, belief = next(link.acquire(link.population.setup(0), power=10.0))
    >>> link.precoding.precode(observation.setup, 10.0, belief, number=0).precoder.shape
    (5, 4, 3)
    """

    def __init__(self, precoder: Stage, settings: Settings, grid: Grid) -> None:
        self.precoder, self.settings, self.grid, self.seconds = precoder, settings, grid, 0.0
        self._warm: set[float] = set()

    def scheduler(self, setup: Setup, power: float) -> SumRate:
        """Return what serves a setup's batches in turn, by the link's `utility`."""
        # A utility acts through the weights, so it leaves a precoder without them as it is.
        utility = UTILITIES[self.settings.utility] if self.precoder.takes("weights") else SumRate
        weights = self.settings.options.get("weights") or np.ones(self.settings.users)
        precode = partial(self.precode, setup, power)
        return utility(precode, np.asarray(weights), self.grid.subcarriers)

    def precode(
        self, setup: Setup, power: float, belief: Belief, number: int, **options: Any
    ) -> Any:
        """Return the checked precoders of batch `number`. `options` override the config's."""
        limit = self.settings.power_limit
        given = self.settings.options | options | {"power_limit": limit}
        rng = partial(setup.random, Stream.PRECODER, number)
        if power not in self._warm:  # the power may choose a kernel, whose loading is not timed
            self._warm.add(power)
            self._call(belief[:2], power, given | {"max_iterations": 1}, rng)
        started = time.process_time()
        result, shape = self._call(belief, power, given, rng)
        self.seconds += time.process_time() - started
        if isinstance(result, Scores):
            return result
        what = subject("precoders", self.settings.precoder, setup, power)
        if not is_scaled_to_limit(self.precoder, limit):
            return checked_precoder(result, shape, power, limit, what)
        result = checked_precoder(result, shape, power, "total", what)
        return scale_to_antenna_limit(result, power)

    def _call(
        self, belief: Belief, power: float, given: dict[str, Any], rng: Any
    ) -> tuple[Any, tuple[int, ...]]:
        """Run the precoder on the streams. Returns its result and the shape (R, M, K·D) due."""
        count, stacked, users = belief.mean.shape
        antennas, stage = self.grid.antennas, self.precoder
        streams = stream_count(self.settings.streams, stacked // antennas)
        form = None if stage.own_name else MATRIX_FORMS.get(stage.function)
        if form and (stacked > antennas or form.function is stage.function):
            stage, known, given = form, as_matrices(belief, antennas), given | {"streams": streams}
        else:
            virtual, form = as_virtual_users(belief, antennas, streams), None
            known = virtual.mean, virtual.covariance
            if streams > 1 and given.get("weights") is not None:
                given = given | {"weights": np.repeat(given["weights"], streams)}
        arguments = {name: partial(given.get, name) for name in given} | {"rng": rng}
        result = stage(*known, power, offers=arguments)
        if form and isinstance(result, PrecodingResult):
            result = replace(result, precoder=side_by_side(result.precoder))
        return result, (count, antennas, users * streams)
