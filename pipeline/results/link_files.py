"""The files that a link is made from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from channel_models import channel_set
from channel_models.bank import Bank, read_bank
from channel_models.errors import InputError
from channel_models.estimation.lmmse import covariance_roots
from channel_models.grid import Grid
from channel_models.probability import white
from channel_models.storage import open_stored
from downlink.catalogue import OwnFunctions
from downlink.link import Link
from downlink.settings import Cell, Learned
from pipeline.config.own_code import own_functions
from pipeline.results.held_out import read_held_out
from pipeline.results.learned import read_calibration, read_pilots
from pipeline.results.series import Series, is_current
from precoders.source_code import file_state

MAX_TRAINING_VALUES = 2**21  # 32 MB; the codecs learn from no more
MAX_TRAINING_VALUES_ON_GRID = 2**24
DRAWN_TRAINING_CHANNELS = 8192

Paths = Sequence[Path]

MAX_KEPT, MAX_KEPT_BYTES = 128, 2**26
_KEPT: dict[str, tuple[OwnFunctions, Learned]] = {}  # holding `own` keeps its id from being reused


@dataclass(frozen=True)
class LinkFiles:
    """The files that a link is made from. A list is empty if the link needs no such file.

    `held_out` has the scenario's own file first and the one to score on last. `pilots`, `codecs`
    and `calibrations` have a file for each power of the series.
    """

    bank: Path
    channels: Paths = ()
    held_out: Paths = ()
    pilots: Paths = ()
    codecs: Paths = ()
    calibrations: Paths = ()

    def open(self, series: Series, own: OwnFunctions | None = None) -> Link:
        """Return a series' link. `own` holds functions passed from Python; others are imported."""
        learned: Callable[[float], Learned] = partial(self._learned, series)
        if own is not None and not self.codecs:
            learned = partial(self._kept, series, own)
        if own is None:
            named = {kind: {getattr(series, kind): where} for kind, where in series.own.items()}
            own = own_functions(named)
        return Link(series, self._cell(series.seed), own, learned)

    def _cell(self, seed: int) -> Cell:
        bank = read_bank(self.bank)
        training = partial(_drawn_from, bank, seed)
        if self.channels:
            training = partial(_read_training, self.channels[0])
        if not self.held_out:
            return Cell(bank, training)
        sets = [read_held_out(path) for path in self.held_out]
        if (grid := Grid.of(sets[-1].channels)) != bank.grid:
            raise InputError(
                f"evaluate_on: its channels have {grid}, and the bank has {bank.grid}. "
                "Name a scenario with the same array and grid."
            )
        return Cell(bank, training, sets[-1].channels, sets[0].training_covariance)

    def _kept(self, series: Series, own: OwnFunctions, power: float) -> Learned:
        """Share what is measured on training channels among the links of one Python process."""
        before = replace(series, precoder=None, options={}, power_db=[], own={}, code="")
        files = [self.bank, *self.channels, *self.held_out, *self.pilots]
        # A user's function may have changed between calls, and each call has its own `own`.
        call = id(own) if series.own.keys() - {"precoder"} else None
        key = repr((before, power, call, [file_state(Path(file)) for file in files]))
        _, learned = _KEPT.get(key) or _KEPT.setdefault(key, (own, self._learned(series, power)))
        sizes = (getattr(kept.estimation_error, "nbytes", 0) for _, kept in [*_KEPT.values()])
        if len(_KEPT) > MAX_KEPT or sum(sizes) > MAX_KEPT_BYTES:
            _KEPT.clear()
        return learned

    def _learned(self, series: Series, power: float) -> Learned:
        index, learned = series.powers.index(power), Learned()
        if self.pilots:
            learned.pilots = read_pilots(self.pilots[index])
        if self.codecs:
            from channel_models.feedback import read_codec

            learned.codec = read_codec(self.codecs[index])
            learned.calibration = read_calibration(self.calibrations[index])
        return learned


def refuse_edited_code(series: Series) -> None:
    """Raise an InputError if the code has changed since the study was planned."""
    if not is_current(series):
        raise InputError("code that this study uses was edited during the run. Run again.")


def _read_training(path: Path) -> np.ndarray:
    with open_stored(path, channel_set.KIND, channel_set.FORMAT_VERSION) as file:
        training = file["training"]
        most = MAX_TRAINING_VALUES if training.ndim == 2 else MAX_TRAINING_VALUES_ON_GRID
        return training[:: -(-training.size // most)]


def _drawn_from(bank: Bank, seed: int) -> np.ndarray:
    """Return training channels for a bank that was imported without any."""
    if not bank.grid.is_plain:
        raise InputError(
            f"covariances: this link learns from training channels, and a bank of {bank.grid} "
            "comes with none. Give the scenario the channels, as `file` or `generator`."
        )
    rng = np.random.default_rng(seed)
    counts = rng.multinomial(DRAWN_TRAINING_CHANNELS, bank.weights / bank.weights.sum())
    parts = [
        (covariance_roots(bank.pick(np.array([j])))[0] @ white(rng, bank.antennas, counts[j])).T
        for j in np.flatnonzero(counts)
    ]
    return rng.permutation(np.concatenate(parts))
