"""5G NR's codebooks as feedback schemes, each in the form that serves it best.

A report may describe the antennas or other ports (see `nr_ports`), and the base station may use
the codeword as it is or decode it with the bank.
"""

from dataclasses import dataclass

import numpy as np

from channel_models.arrays import AntennaArray, ArrayLike, antenna_array
from channel_models.bank import Bank
from channel_models.errors import InputError
from channel_models.feedback.beliefs import ErrorModel, in_blocks, in_phase, measured_errors, unit
from channel_models.feedback.codec import Blocks, Codec, Training, UserEstimates
from channel_models.feedback.forms import Forms, merits
from channel_models.feedback.messages import from_bits, to_bits
from channel_models.feedback.nr_band import band_codes, no_report_fits, nr_over_the_band
from channel_models.feedback.nr_codebooks import PANELS, Codebook, TypeOne, TypeTwo, by_polarisation
from channel_models.feedback.nr_ports import PortCodec, Ports, candidate_ports

MAX_BITS = 2048  # any budget above a scheme's largest report gives that report
TRAINING_SAMPLES = 4000
SECTORS = 8  # of the main beam's azimuth, each with a covariance of its own
# The errors are not Gaussian: the covariance's weak directions are empty for most users. Unless
# this share of it is spread evenly, `ergodic` sends there, and Type I loses a tenth of its rate.
WHITE_SHARE = 0.1
BLOCK = 512  # users searched at a time, to stay in the cache
CHOOSING_SAMPLES = 512  # on which the ports are compared, and as many to fit each candidate


@dataclass(frozen=True, eq=False)
class NrCodec:
    """A report of the antennas, whose mean at the base station is the codeword w times `scale`.

    What w leaves out of a channel lies mostly near the reported beam. So the error covariance is
    measured on training channels after turning each one's beam to broadside and its polarisations
    into phase, and it is turned back for each report. Beams are grouped into sectors of azimuth,
    each with a covariance of its own.
    """

    codebook: Codebook
    scale: float  # α
    errors: ErrorModel  # of each sector, for a main beam at broadside

    ignores_user = True

    @property
    def bits(self) -> int:
        return sum(self.codebook.widths)

    def encode(self, seen: UserEstimates, user: int) -> np.ndarray:
        return to_bits(_search(self.codebook, seen.estimates), self.codebook.widths)

    def decode(self, messages: np.ndarray, user: int) -> tuple[np.ndarray, np.ndarray]:
        reports = from_bits(messages, self.codebook.widths)
        means = self.scale * self.codebook.codewords(reports)
        turns, sectors = _bearings(self.codebook, reports, means)
        covariances = self.errors.covariance(means * turns.conj(), sectors)
        covariances *= turns[:, :, None]
        covariances *= turns[:, None].conj()
        return means, covariances


def nr_type1(training: Training, bits: int) -> Codec:
    """Return the Type I codec, which reports one beam and a phase between the polarisations.

    Parameters
    ----------
    training : Training
    bits : int
        The budget. The standard fixes the length of a report, which may be less.

    Returns
    -------
    Codec

    Examples
    --------
    >>> from channel_models.probability import white
    >>> training = Training.of_known(white(np.random.default_rng(0), 50, 4), array=[1, 2, 2])
    >>> nr_type1(training, bits=40).bits <= 40
    True
    """
    return _best_form("nr_type1", training, bits)


def nr_type2(training: Training, bits: int) -> Codec:
    """Return the Type II codec with the numbers of beams and phases that are best in the budget.

    Parameters
    ----------
    training : Training
    bits : int
        The budget. The standard fixes the length of a report, which may be less.

    Returns
    -------
    Codec

    Examples
    --------
    >>> from channel_models.probability import white
    >>> training = Training.of_known(white(np.random.default_rng(0), 50, 4), array=[1, 2, 2])
    >>> nr_type2(training, bits=40).bits <= 40
    True
    """
    return _best_form("nr_type2", training, bits)


def nr_etype2(training: Training, bits: int) -> Codec:
    """Return the enhanced Type II codec with the combination that is best in the budget.

    Parameters
    ----------
    training : Training
    bits : int
        The budget. The standard fixes the length of a report, which may be less.

    Returns
    -------
    Codec

    Examples
    --------
    >>> from channel_models.probability import white
    >>> training = Training.of_known(white(np.random.default_rng(0), 50, 4), array=[1, 2, 2])
    >>> nr_etype2(training, bits=40).bits <= 40
    True
    """
    return nr_over_the_band("nr_etype2", training, bits)


def report_sizes(name: str, array: AntennaArray, subcarriers: int = 1) -> list[int]:
    """Return the bits of a scheme's reports at rank 1, rising, or refuse what NR does not have."""
    _check_panel(name, array)
    return sorted({sum(code.widths) for code in band_codes(name, array, subcarriers, 1)})


def smallest_nr_budget(name: str, array: ArrayLike, antennas: int, subcarriers: int = 1) -> int:
    """Return the bits of a scheme's shortest report."""
    return report_sizes(name, antenna_array(array, antennas), subcarriers)[0]


def codebooks(name: str, array: AntennaArray) -> list[Codebook]:
    """Return the configurations of a scheme that the standard allows on this array."""
    _check_panel(name, array)
    if name == "nr_type1":
        return [TypeOne(array)]
    counts = (2, 3, 4) if array.antennas > 4 else (2,)
    return [TypeTwo(array, beams, phases) for beams in counts for phases in (4, 8)]


def _check_panel(name: str, array: AntennaArray) -> None:
    if array.polarisations == 2 and (array.columns, array.rows) in PANELS:
        return
    shapes = [[rows, columns] for columns, rows in PANELS]
    own = array.rows, array.columns * array.polarisations / 2
    nearest = sorted(shapes, key=lambda shape: np.sum(np.log(np.divide(shape, own)) ** 2))
    raise InputError(
        f"feedback: '{name}' has no codebook for `array: {list(array[:2])}` with "
        f"`polarisations: {array.polarisations}`. It needs `polarisations: 2`, and as "
        f"[rows, columns] = [N2, N1] one of {', '.join(map(str, shapes))}. The nearest are "
        f"{nearest[0]} and {nearest[1]}."
    )


def _best_form(name: str, training: Training, bits: int) -> Codec:
    """Return the codec whose ports and decoder give the highest rate on training channels."""
    if training.channels.ndim == 4:
        return nr_over_the_band(name, training, bits)
    of_antennas = _best_within(name, training, bits)
    if training.nr_ports == "antennas":
        return of_antennas
    fitting = list(training.sample(CHOOSING_SAMPLES).blocks())
    judging = list(training.sample(CHOOSING_SAMPLES, from_end=True).blocks())
    array = of_antennas.codebook.array
    white = Bank(np.eye(array.antennas)[None] * np.mean(np.abs(training.channels) ** 2), np.ones(1))
    robust: list[Codec] = [of_antennas] if training.nr_ports == "best" else []
    plain = robust.copy()
    for ports in candidate_ports(training, array):
        if codebook := _most_accurate(name, ports, bits, fitting):
            robust.append(PortCodec.measure(codebook, ports, training.bank, fitting))
            if ports.name != "antennas" or not plain:
                plain.append(PortCodec.measure(codebook, ports, white, fitting))
    if not robust:
        raise no_report_fits(name, bits)
    return Forms(
        max(robust, key=lambda codec: merits(codec, training, judging)[0]),
        max(plain, key=lambda codec: merits(codec, training, judging)[1]),
    )


def _most_accurate(name: str, ports: Ports, bits: int, blocks: Blocks) -> Codebook | None:
    """Return the configuration within the budget that comes closest to the ports' estimates."""
    values = np.vstack([ports.carry(seen.estimates, seen.pilots) for _, seen in blocks])
    values = unit(values[:: -(-len(values) // 128)])

    def accuracy(codebook: Codebook) -> float:
        return np.abs(np.vecdot(codebook.codewords(codebook.search(values)), values)).mean()

    fitting = [each for each in codebooks(name, ports.panel) if sum(each.widths) <= bits]
    return max(fitting, key=accuracy, default=None)


def _best_within(name: str, training: Training, bits: int) -> NrCodec:
    """Return the report of the antennas whose codewords come closest to the training channels."""
    array = antenna_array(training.array, antennas := training.antennas)
    fitting = [codebook for codebook in codebooks(name, array) if sum(codebook.widths) <= bits]
    if not fitting:
        raise InputError(
            f"feedback_bits: '{name}' needs at least {smallest_nr_budget(name, array, antennas)} "
            f"on this array, not {bits}. Raise the budget."
        )
    step = -(-len(training.channels) // TRAINING_SAMPLES)
    channels, estimates = training.channels[::step], training.estimates[::step]
    measured = [_measure(codebook, channels, estimates) for codebook in fitting]
    return max(measured, key=lambda codec: codec.scale)


def _measure(codebook: Codebook, channels: np.ndarray, estimates: np.ndarray) -> NrCodec:
    """Return the codec whose scale and error covariance fit these channels."""
    reports = _search(codebook, estimates)
    codewords = codebook.codewords(reports)
    scale = float(np.abs(np.vecdot(codewords, channels)).mean())
    turns, sectors = _bearings(codebook, reports, codewords)
    means, aligned = scale * codewords * turns.conj(), in_phase(channels, codewords) * turns.conj()
    errors = measured_errors(aligned - means, means, sectors, SECTORS)
    return NrCodec(codebook, scale, errors.partly_white(WHITE_SHARE))


def _search(codebook: Codebook, estimates: np.ndarray) -> np.ndarray:
    """Return the reports of estimates (N, M), which are searched a block at a time."""
    return np.vstack([codebook.search(block) for block in in_blocks(estimates, BLOCK)])


def _bearings(
    codebook: Codebook, reports: np.ndarray, codewords: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the phasors (N, M) from broadside to each main beam and co-phase, and its sector."""
    array, beams = codebook.array, codebook.main_beams(reports)
    polarisation, column, row = array.places
    co_phase = np.angle(np.vecdot(*by_polarisation(array, codewords)))
    turns = beams[:, column * array.rows + row] * np.exp(1j * np.outer(co_phase, polarisation))
    # The offset keeps the grid's beams off the sectors' edges, where rounding would decide.
    sectors = np.floor(np.angle(beams[:, array.rows]) / (2 * np.pi) * SECTORS + 0.501)
    return turns, sectors.astype(int) % SECTORS
