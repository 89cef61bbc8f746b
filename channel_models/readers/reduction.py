"""Reduce a stored array to samples by antennas, piece by piece."""

from dataclasses import dataclass
from math import prod

import numpy as np

from channel_models.errors import InputError
from channel_models.readers.axes import PICKED_AXES, Axes
from channel_models.readers.tree import Array, Shape, as_complex, region
from channel_models.readers.variables import padded


@dataclass(frozen=True)
class Reduction:
    """What happens to each axis: samples and antennas stay, one index of the picked axes is
    used, and paths and the two complex parts are summed."""

    axes: Axes
    select: dict[str, int]

    def picks(self, shape: Shape) -> dict[int, int]:
        """The index that is used on each picked axis."""
        picks = {
            axis: self.select.get(name, 0)
            for axis, name in enumerate(self.axes)
            if name in PICKED_AXES or name in self.select
        }
        for axis, index in picks.items():
            if index >= shape[axis]:
                raise InputError(
                    f"`select` asks for {self.axes[axis]} {index}, and there are {shape[axis]}, "
                    "counted from 0. Choose a smaller index."
                )
        return picks

    def shape(self, array: Array) -> Shape:
        return padded(array.shape, len(self.axes))

    def count(self, array: Array, name: str) -> int:
        """The number of entries along all axes of this name."""
        return prod(n for n, axis in zip(self.shape(array), self.axes, strict=True) if axis == name)

    def channels(self, array: Array, out: np.ndarray, turns: np.ndarray | None) -> np.ndarray:
        """Add h = Σ_l a_l exp(-j 2π turns_l) over the paths l to out (samples, antennas).

        turns, the frequency offset times the delays, broadcasts against the array. Returns the
        energy of the stored values that were used, and of all.
        """
        shape, energy = self.shape(array), np.zeros(2)
        picks = self.picks(shape)
        total = self._in_stored_order(out, array)
        summed = tuple(axis for axis, name in enumerate(self.axes) if name in ("path", "complex"))
        for corner, block in array.pieces():
            corner += (0,) * (len(shape) - len(corner))
            block = block.reshape(padded(block.shape, len(shape)))
            energy[1] += _energy(block)
            if any(not 0 <= n - corner[axis] < block.shape[axis] for axis, n in picks.items()):
                continue
            for axis, index in picks.items():
                block = block[(slice(None),) * axis + (index - corner[axis], np.newaxis)]
            corner = tuple(picks.get(axis, start) for axis, start in enumerate(corner))
            energy[0] += _energy(block)
            if "complex" in self.axes:
                block = _weigh_parts(block, self.axes.index("complex"), corner)
            if turns is not None:
                # Unused paths are padded with a zero coefficient and, at times, a NaN delay.
                phases = np.exp(-2j * np.pi * turns[_within(turns, corner, block.shape)])
                block = np.where(block == 0, 0, block * phases)
            if summed:
                block = block.sum(summed, dtype=complex, keepdims=True)
            total[_within(total, corner, block.shape)] += block
        return energy

    def per_sample(self, values: np.ndarray, array: Array) -> np.ndarray:
        """Values that broadcast against the array, as one for each sample."""
        for axis, index in self.picks(self.shape(array)).items():
            values = values.take([index if values.shape[axis] > 1 else 0], axis)
        out = np.empty((self.count(array, "sample"), 1))
        self._in_stored_order(out, array, kept=("sample",))[...] = values
        return out[:, 0]

    def _in_stored_order(
        self, out: np.ndarray, array: Array, kept: Axes = ("sample", "antenna")
    ) -> np.ndarray:
        """A view of `out` with the array's axes, of length 1 where they are not kept.

        Axes that share a name merge as `reshape` would merge them in the array's own language.
        """
        shape = self.shape(array)
        numbered = list(enumerate(self.axes))[:: -1 if array.column_major else 1]
        order = [axis for name in kept for axis, other in numbered if other == name]
        rest = [axis for axis in range(len(shape)) if axis not in order]
        view = out.reshape([shape[axis] for axis in order] + [1] * len(rest))
        return view.transpose(np.argsort(order + rest))


def _energy(block: np.ndarray) -> float:
    """Σ |x|² of the finite values."""
    values = block.ravel("K").astype(np.result_type(block, np.float32), copy=False)
    if not 0 < (energy := np.vdot(values, values).real) < np.inf:  # NaN, or beyond single precision
        values = values[np.isfinite(values)].astype(complex)
        energy = np.vdot(values, values).real
    return float(energy)


def _weigh_parts(block: np.ndarray, axis: int, corner: Shape) -> np.ndarray:
    """A block's share of real + j imaginary; it may hold one part or both."""
    parts = np.split(block, block.shape[axis], axis)
    if corner[axis] == 1:
        return as_complex(0, parts[0])
    return as_complex(parts[0], parts[1]) if len(parts) == 2 else block


def _within(values: np.ndarray, corner: Shape, shape: Shape) -> tuple[slice, ...]:
    """The block's region in an array that has length 1 along some of its axes."""
    spans = zip(region(corner, shape), values.shape, strict=True)
    return tuple(span if length > 1 else slice(None) for span, length in spans)
