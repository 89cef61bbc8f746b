"""The codec of a code that describes the whole band in one report."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from channel_models.arrays import AntennaArray, antenna_array
from channel_models.feedback.band_errors import BandErrors, error_shapes
from channel_models.feedback.beliefs import in_blocks, mean_sgcs, squared_norms, unit
from channel_models.feedback.codec import Training, UserEstimates
from channel_models.feedback.messages import from_bits, to_bits
from channel_models.feedback.nr_ports import Ports
from channel_models.hermitian import adjoint
from channel_models.probability import probabilities

MEASURING_ENTRIES = 2**19  # users times M², on which the errors are measured
BANK_ENTRIES = 2**20  # of the error covariances of the heaviest components, which it keeps
INDEPENDENT_SUBCARRIERS = 4  # as how many observations of its component a report counts
BLENDS = np.linspace(0, 1, 6)
BLOCK_ROWS = 1024  # users times subcarriers that are searched at a time, to stay in the cache


class BandCode(Protocol):
    """A code of `rank` layers at P ports, whose report is a row of whole numbers."""

    @property
    def subcarriers(self) -> int: ...

    @property
    def widths(self) -> list[int]:
        """The bits of each number."""

    def search(self, layers: np.ndarray) -> np.ndarray:
        """Return the reports of layers (N, F, D, P)."""

    def codewords(self, reports: np.ndarray) -> np.ndarray:
        """Return the codewords (N, F, rank, P), each up to a complex factor."""


@dataclass(frozen=True, eq=False)
class BandCodec:
    """A `BandCode` of some ports, and the base station's way from its codewords to a belief.

    The base station maps a codeword to the antennas in two ways: as it is, and as the conditional
    mean under the bank if the codeword is a noisy observation. It blends them as did best on
    training channels, and then applies each layer's `BandErrors`.
    """

    code: BandCode
    ports: Ports
    array: AntennaArray
    covariances: np.ndarray  # (J, M, M), of the bank's heaviest components
    weights: np.ndarray  # (J,)
    pilots: np.ndarray  # (M, T), or (F, M, T) if they hop
    power: float
    miss: float  # one minus the SGCS at the ports
    blend: float  # 0 for the codeword as it is
    errors: list[BandErrors]

    ignores_user = True

    @classmethod
    def measure(cls, code: BandCode, ports: Ports, training: Training) -> Iterator[Self]:
        """Yield codecs that fit the code's errors in training: the best blend, and then none."""
        bank, antennas = training.bank, training.antennas
        size = antennas**2 * training.subcarriers ** (training.seen[0].pilots.ndim - 2)
        heaviest = np.argsort(-bank.weights, kind="stable")[: BANK_ENTRIES // size or 1]
        array = antenna_array(training.array, antennas)
        mixture, first = (bank.pick(heaviest), bank.weights[heaviest]), training.seen[0]
        codec = cls(code, ports, array, *mixture, first.pilots, first.power, 1, 0, [])
        blocks = list(training.sample(max(MEASURING_ENTRIES // antennas**2, 64)).blocks())
        forms = [codec.for_pilots(seen.pilots, seen.power) for _, seen in blocks]
        words, fits, channels = [], [], []
        for form, (truth, seen) in zip(forms, blocks, strict=True):
            words.append(code.codewords(form._reports(seen)))
            channels.append(form._as_layers(truth)[:, :, : words[0].shape[2]])
            fits.append(mean_sgcs(words[-1], channels[-1] @ form.ports.weights.conj()))
        miss = float(np.clip(1 - np.mean(fits), 1e-4, 0.99))
        parts = [replace(f, miss=miss)._mapped(w) for f, w in zip(forms, words, strict=True)]
        plain, filtered, posterior, unsounded = map(np.concatenate, zip(*parts, strict=True))
        truth = np.concatenate(channels)
        known = np.concatenate([codec._as_layers(seen.estimates) for _, seen in blocks])
        best = max(BLENDS, key=lambda share: mean_sgcs(plain + share * (filtered - plain), truth))
        for blend in float(best), 0.0:
            codewords = plain + blend * (filtered - plain)
            shapes = error_shapes(codewords, posterior, array)
            # The phase that a report leaves open is the estimate's, which the channel shares.
            phases = np.angle(np.vecdot(codewords, known[:, :, : truth.shape[2]]))
            turned = truth * np.exp(-1j * phases)[..., None]
            layers = zip(np.moveaxis(turned, 2, 0), np.moveaxis(codewords, 2, 0), strict=True)
            errors = [BandErrors.measure(*layer, shapes, unsounded) for layer in layers]
            yield replace(codec, miss=miss, blend=blend, errors=errors)

    @property
    def bits(self) -> int:
        return sum(self.code.widths)

    def for_pilots(self, pilots: np.ndarray, power: float) -> Self:
        """Return the codec for a setup with these pilots."""
        if power == self.power and np.array_equal(pilots, self.pilots):
            return self
        return replace(self, ports=self.ports.under(pilots), pilots=pilots, power=power)

    def encode(self, seen: UserEstimates, user: int) -> np.ndarray:
        return to_bits(self._reports(seen), self.code.widths)

    def decode(self, messages: np.ndarray, user: int) -> tuple[np.ndarray, np.ndarray]:
        reports = from_bits(messages, self.code.widths)
        plain, filtered, posterior, unsounded = self._mapped(self.code.codewords(reports))
        codewords = plain + self.blend * (filtered - plain)
        shapes = error_shapes(codewords, posterior, self.array)
        layers = zip(self.errors, np.moveaxis(codewords, 2, 0), strict=True)
        means, covariances = zip(*(e.belief(w, shapes, unsounded) for e, w in layers), strict=True)
        if self.code.subcarriers == len(means) == 1:
            return means[0][:, 0], covariances[0][:, 0]
        return np.stack(means, 2), np.stack(covariances, 2)

    def _as_layers(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(len(values), self.code.subcarriers, -1, values.shape[-1])

    def _reports(self, seen: UserEstimates) -> np.ndarray:
        layers = self._as_layers(seen.estimates) @ self.ports.weights.conj()
        blocks = in_blocks(layers, BLOCK_ROWS // layers.shape[1] or 1)
        return np.vstack([self.code.search(block) for block in blocks])

    def _mapped(self, words: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return codewords (N, F, D, P) at the antennas, as they are and as the bank's mean.

        The third result is the posterior covariance (N, M, M), which a user's subcarriers share.
        The fourth is the shape of the user's estimation error, as `BandErrors` takes it.
        """
        inverse, precisions, offsets, filters, errors = self._posterior
        rows = words.reshape(len(words), -1, words.shape[-1]).astype(complex)
        sample = unit(rows).mT @ unit(rows).conj() / rows.shape[1]
        misfits = np.tensordot(sample, precisions.conj(), ((1, 2), (1, 2))).real + offsets
        evidence = min(rows.shape[1], INDEPENDENT_SUBCARRIERS) * misfits
        shares = probabilities(np.log(self.weights.clip(1e-300)) - evidence)[0]
        lengths = np.sqrt(squared_norms(rows))[..., None]
        mapped = rows @ inverse, rows @ np.tensordot(shares, filters, 1).mT
        plain, filtered = ((lengths * unit(each)).reshape(*words.shape[:3], -1) for each in mapped)
        unsounded = np.tensordot(shares, self._estimation_errors, 1)
        unsounded /= unsounded.trace(0, 2, 3).real.clip(1e-30)[..., None, None]
        return plain, filtered, np.tensordot(shares, errors, 1), unsounded

    @cached_property
    def _estimation_errors(self) -> np.ndarray:
        """Each component's LMMSE error covariance (J, 1 or F, M, M) under the pilots."""
        crossed = self.covariances[:, None] @ self.pilots
        received = adjoint(self.pilots) @ crossed + np.eye(self.pilots.shape[-1]) / self.power
        return self.covariances[:, None] - crossed @ np.linalg.solve(received, adjoint(crossed))

    @cached_property
    def _posterior(self) -> tuple[np.ndarray, ...]:
        """The ports' pseudo-inverse, and each component's LMMSE terms for a unit codeword."""
        ports = self.ports.weights
        crossed = self.covariances @ ports
        powers = np.einsum("mp,jmp->j", ports.conj(), crossed).real.clip(1e-30)[:, None, None]
        crossed *= (1 - self.miss) / powers
        noise = self.miss / ports.shape[1] * np.eye(ports.shape[1])
        precisions = np.linalg.inv(adjoint(ports) @ crossed + noise)
        filters = crossed @ precisions
        errors = self.covariances * (1 - self.miss) / powers - filters @ adjoint(crossed)
        offsets = -np.linalg.slogdet(precisions)[1]
        return np.linalg.pinv(ports).conj(), precisions, offsets, filters, errors
