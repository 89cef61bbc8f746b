"""NR reports that describe ports instead of antennas, and a decoder that uses the bank.

The standard does not say which antennas a CSI-RS port is. So a base station may send any P
combinations W (M, P) of its antennas as the ports of a smaller panel, and the report then
describes Wᴴh. The ports may be the pilots themselves.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from channel_models.arrays import AntennaArray
from channel_models.bank import Bank
from channel_models.covariance import Covariances
from channel_models.errors import InputError, suggest
from channel_models.estimation.mixture import BankPosterior
from channel_models.feedback.beliefs import in_phase, split_errors, squared_norms, unit
from channel_models.feedback.codec import Blocks, Training, UserEstimates
from channel_models.feedback.messages import from_bits, to_bits
from channel_models.feedback.nr_codebooks import PANELS, Codebook, grid_of_beams, oversampling

NR_PORTS = ("best", "antennas", "pilots")
PORT_COUNTS = sorted({2 * columns * rows for columns, rows in PANELS})
EIGENBEAM_COUNTS = (4, 8, 12)  # Type II reports 8 coefficients at most


class Ports(NamedTuple):
    """The ports of a report: their weights (M, P), and the panel that they are numbered as."""

    name: str
    weights: np.ndarray
    panel: AntennaArray

    @classmethod
    def of_antennas(cls, array: AntennaArray) -> "Ports":
        """Return the ports that are the antennas themselves."""
        return cls("antennas", np.eye(array.antennas, dtype=complex), array)

    def under(self, pilots: np.ndarray) -> "Ports":
        """Return the ports of a setup with these pilots."""
        is_same = self.name != "pilots" or np.array_equal(pilots, self.weights)
        return self if is_same else self._replace(weights=pilots)

    def carry(self, channels: np.ndarray, pilots: np.ndarray) -> np.ndarray:
        """Return channels (..., M) as the ports of a setup with these pilots show them: Wᴴh."""
        return channels @ self.under(pilots).weights.conj()


@dataclass(frozen=True, eq=False)
class PortCodec:
    """An NR report of ports, which the base station decodes to the channel's conditional mean.

    It reads the codeword w as one more noisy observation, `length` w = Wᴴh + n, and takes the
    posterior of a Gaussian mixture. With one white component, the mean is the plain codeword
    mapped to the antennas.
    """

    codebook: Codebook
    ports: Ports
    covariances: Covariances  # (J, M, M), of the mixture
    weights: np.ndarray  # (J,)
    length: float
    precision: float  # of the quantisation noise n
    gain: float = 1.0  # this and the next two fit the posterior to measured errors
    error_scale: float = 1.0
    spread: float = 0.0  # see `ErrorModel`

    ignores_user = True

    @classmethod
    def measure(cls, codebook: Codebook, ports: Ports, bank: Bank, blocks: Blocks) -> Self:
        """Return the codec whose noise and errors are those of these training channels."""
        truth = np.concatenate([ports.carry(channels, seen.pilots) for channels, seen in blocks])
        reports = [codebook.search(ports.carry(seen.estimates, seen.pilots)) for _, seen in blocks]
        codewords = codebook.codewords(np.concatenate(reports))
        fit = np.clip(np.mean(np.abs(np.vecdot(codewords, unit(truth))) ** 2), 1e-3, 1 - 1e-6)
        squared = max(squared_norms(truth).mean(), 1e-150) / fit
        precision = truth.shape[1] / (squared * (1 - fit))
        codec = cls(codebook, ports, bank.covariances, bank.weights, squared**0.5, precision)

        beliefs = [
            codec.for_pilots(seen.pilots, seen.power).decode(to_bits(part, codebook.widths), 0)
            for (_, seen), part in zip(blocks, reports, strict=True)
        ]
        means, covariances = map(np.concatenate, zip(*beliefs, strict=True))
        turned = in_phase(np.concatenate([channels for channels, _ in blocks]), means)
        gain = np.vdot(means, turned).real / max(np.vdot(means, means).real, 1e-300)
        spread, across = split_errors(turned - gain * means, gain * means)
        scale = squared_norms(across).sum() / max(covariances.trace(0, 1, 2).real.sum(), 1e-300)
        return replace(codec, gain=gain, error_scale=scale, spread=spread)

    @property
    def bits(self) -> int:
        return sum(self.codebook.widths)

    def for_pilots(self, pilots: np.ndarray, power: float) -> Self:
        """Return the codec for a setup with these pilots (M, T)."""
        ports = self.ports.under(pilots)
        return self if ports is self.ports else replace(self, ports=ports)

    def encode(self, seen: UserEstimates, user: int) -> np.ndarray:
        reports = self.codebook.search(seen.estimates @ self.ports.weights.conj())
        return to_bits(reports, self.codebook.widths)

    def decode(self, messages: np.ndarray, user: int) -> tuple[np.ndarray, np.ndarray]:
        codewords = self.codebook.codewords(from_bits(messages, self.codebook.widths))
        means, covariances = self._posterior(self.length * codewords.T, self.precision)
        means = self.gain * means.T
        covariances *= self.error_scale
        covariances += self.spread * means[:, :, None] * means[:, None].conj()
        return means, covariances

    @cached_property
    def _posterior(self) -> BankPosterior:
        return BankPosterior(Bank(self.covariances, self.weights), self.ports.weights)


def check_pilot_ports(pilots: int) -> None:
    """Refuse a number of pilots that no panel of the standard has as ports."""
    if pilots not in PORT_COUNTS:
        nearest = sorted(sorted(PORT_COUNTS, key=lambda count: abs(count - pilots))[:2])
        raise InputError(
            f"nr_ports: 'pilots' makes each pilot a port, and NR has no panel of {pilots} ports. "
            f"The nearest have {nearest[0]} and {nearest[1]}. Change `pilots`, or use 'best'."
        )


def candidate_ports(training: Training, array: AntennaArray) -> Iterator[Ports]:
    """Yield the ports that `training.nr_ports` allows."""
    pilots, choice = training.seen[0].pilots, training.nr_ports
    if choice not in NR_PORTS:
        raise InputError(f"nr_ports: '{choice}' is unknown. {suggest(str(choice), NR_PORTS)}")
    antennas = Ports.of_antennas(array)
    are_antennas = np.array_equal(pilots, antennas.weights)
    if choice == "pilots":
        check_pilot_ports(pilots.shape[1])
    if choice != "antennas" and pilots.ndim == 2 and not are_antennas:
        shapes = [shape for shape in PANELS if 2 * shape[0] * shape[1] == pilots.shape[1]]
        yield from (Ports("pilots", pilots, _panel(*shape)) for shape in shapes)
    if choice != "pilots" or are_antennas:
        yield antennas
    if choice != "best":
        return
    covariance = training.bank.mean_covariance()
    yield from _combined_pairs(covariance, array)
    strongest = np.linalg.eigh(covariance)[1][:, ::-1]
    for count in (count for count in EIGENBEAM_COUNTS if count < array.antennas):
        # The codebook's orthogonal beams become the eigenvectors, two of like strength each.
        panel = _panel(count // 2, 1)
        beams = unit(grid_of_beams(panel)[:: oversampling(panel)[0], 0])
        weights = np.hstack([strongest[:, half:count:2] @ beams.conj() for half in (0, 1)])
        yield Ports("eigenbeams", weights, panel)


def _combined_pairs(covariance: np.ndarray, array: AntennaArray) -> Iterator[Ports]:
    """Yield half as many ports, by combining the two polarisations or two rows into one."""
    antennas, (rows, columns) = np.eye(array.antennas), array[:2]
    pairs = {"polarisations": array.ports.reshape(2, -1)}
    if rows % 2 == 0:
        pairs["rows"] = np.moveaxis(array.ports.reshape(2, columns, -1, 2), 3, 0).reshape(2, -1)
    for name, (first, second) in pairs.items():
        phase = np.exp(1j * np.angle(covariance[second, first].sum()))
        weights = (antennas[:, first] + phase * antennas[:, second]) / np.sqrt(2)
        # Without polarisations, the left and the right half of the panel take their place.
        shape = (columns, rows // 2) if name == "rows" else (columns // 2, rows)
        if shape in PANELS and 2 * shape[0] * shape[1] == len(first):
            yield Ports(f"pairs of {name}", weights, _panel(*shape))


def _panel(columns: int, rows: int) -> AntennaArray:
    return AntennaArray(rows, columns, 2, "polarisation_slowest")
