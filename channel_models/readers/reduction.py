"""Reduce a stored array to channels on the grid, piece by piece."""

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from math import prod

import numpy as np

from channel_models.errors import InputError
from channel_models.paths import frequency_response
from channel_models.readers.axes import GRID_AXES, GRID_KEYS, Axes
from channel_models.readers.tree import Array, Shape, as_complex, region
from channel_models.readers.variables import padded

MOST_PHASES = 2**21  # held at once while subcarriers are computed from paths


@dataclass(frozen=True)
class Reduction:
    """The rule by which a stored array becomes channels, axis by axis.

    Samples and antennas stay, and paths and the two complex parts are summed. Of each of the
    grid's other axes, `kept` indices stay, from the one in `select` on. With `offsets_hz`, the
    paths are summed at each of these frequencies, and so become the subcarriers.
    """

    axes: Axes
    select: dict[str, int]
    kept: dict[str, int] = field(default_factory=lambda: dict.fromkeys(GRID_KEYS, 1))
    offsets_hz: np.ndarray | None = None

    def indices(self, shape: Shape) -> dict[int, range]:
        """Return the indices that are used on each axis that is not always used whole."""
        picks = {}
        for axis, (name, length) in enumerate(zip(self.axes, shape, strict=False)):
            if name not in GRID_KEYS and name not in self.select:
                continue
            start, count = self.select.get(name, 0), self.kept.get(name, 1) if length > 1 else 1
            if start >= length:
                raise InputError(
                    f"`select` asks for {name} {start}, and there are {length}, counted from 0. "
                    "Choose a smaller index."
                )
            step = 1
            if name == "subcarrier" and count > 1:  # as far apart as the band allows
                step = (length - start - 1) // (count - 1)
            elif name == "snapshot" and count > 1:  # as many windows as the track holds
                count *= (length - start) // count
            picks[axis] = range(start, start + count * step, step)
        return picks

    def picks(self, shape: Shape) -> dict[int, int]:
        """Return the first of the `indices` on each axis."""
        return {axis: used.start for axis, used in self.indices(shape).items()}

    def shape(self, array: Array) -> Shape:
        """Return the array's shape, with the trailing axes of length 1 that MATLAB drops."""
        return padded(array.shape, len(self.axes))

    def count(self, array: Array, name: str) -> int:
        """Return the number of stored entries along all axes of this name."""
        return prod(n for n, axis in zip(self.shape(array), self.axes, strict=True) if axis == name)

    def windows(self, array: Array) -> int:
        """Return the number of samples that each of the array's tracks is cut into."""
        length = self.count(array, "snapshot") - self.select.get("snapshot", 0)
        return length // self.kept["snapshot"] if self.kept["snapshot"] > 1 else 1

    def samples(self, array: Array) -> int:
        """Return the number of samples that the array gives."""
        return self.count(array, "sample") * self.windows(array)

    def channels(self, array: Array, out: np.ndarray, turns: np.ndarray | None) -> None:
        """Add h = Σ_l a_l exp(-j 2π turns_l) to `out` (samples, M), for a single frequency.

        `turns`, the frequency times the delays, broadcasts against the array.
        """
        at_one_hertz = replace(self, offsets_hz=None if turns is None else np.ones(1))
        at_one_hertz.accumulate(array, out, turns)

    def accumulate(self, array: Array, out: np.ndarray, delays: np.ndarray | None) -> np.ndarray:
        """Add the array's channels to `out` (samples, S, F, A, M).

        `delays` broadcast against the array. Returns the energy of the stored values that were
        used, and that of all of them.
        """
        ndim, picks, energy = len(self.axes), self.indices(self.shape(array)), np.zeros(2)
        total = self._in_stored_order(out, array, GRID_AXES)
        if delays is not None:
            delays = _picked(delays, (0,) * ndim, picks, broadcasts=True)[1]
        summed = ("complex",) if delays is not None else ("complex", "path")
        axes = tuple(axis for axis, name in enumerate(self.axes) if name in summed)
        for corner, block in array.pieces():
            energy[1] += _energy(block)
            block = block.reshape(padded(block.shape, ndim))
            corner, block = _picked(block, corner + (0,) * (ndim - len(corner)), picks)
            if not block.size:
                continue
            energy[0] += _energy(block)
            if "complex" in self.axes:
                block = _weigh_parts(block, self.axes.index("complex"), corner)
            if axes:
                block = block.sum(axes, dtype=complex, keepdims=True)
            place = _within(total, corner, block.shape)
            if delays is None:
                total[place] += block
            else:
                self._add_paths(total, place, block, delays[_within(delays, corner, block.shape)])
        return energy

    def _add_paths(
        self, total: np.ndarray, place: tuple[slice, ...], block: np.ndarray, delays: np.ndarray
    ) -> None:
        assert self.offsets_hz is not None
        path = self.axes.index("path")
        if not (is_known := np.isfinite(delays)).all():
            # Unused paths are padded with a zero coefficient and, at times, a NaN delay.
            block = np.where(is_known | (block == 0), block, np.nan)
            delays = np.where(is_known, delays, 0)
        block = block.astype(complex, copy=False)
        step = max(MOST_PHASES // max(delays.size, block.size // block.shape[path]), 1)
        for first in range(0, len(self.offsets_hz), step):
            band = slice(first, first + step)
            response = frequency_response(block, delays, self.offsets_hz[band], path)
            total[(*place[:path], band, *place[path + 1 :])] += response

    def per_sample(self, values: np.ndarray, array: Array) -> np.ndarray:
        """Turn values that broadcast against the array into one for each sample, its mean."""
        out = np.empty((self.samples(array), self.kept["snapshot"]))
        picks = self.indices(self.shape(array))
        values = _picked(values, (0,) * values.ndim, picks, broadcasts=True)[1]
        self._in_stored_order(out, array, ("sample", "snapshot"))[...] = values
        return out.mean(axis=1)

    def _in_stored_order(self, out: np.ndarray, array: Array, names: Axes) -> np.ndarray:
        """A view of `out`, whose axes have these names, with the array's axes in their place.

        Axes that share a name merge as `reshape` would merge them in the array's own language.
        """
        shape, axes = list(self.shape(array)), list(self.axes)
        for axis, indices in self.indices(self.shape(array)).items():
            shape[axis] = len(indices)
        if self.offsets_hz is not None:
            path = axes.index("path")
            shape[path], axes[path] = len(self.offsets_hz), "subcarrier"
        numbered = list(enumerate(axes))[:: -1 if array.column_major else 1]
        order = [axis for name in names for axis, other in numbered if other == name]
        rest = [axis for axis in range(len(shape)) if axis not in order]
        view = out.reshape([shape[axis] for axis in order] + [1] * len(rest))
        return view.transpose(np.argsort(order + rest))


def _picked(
    block: np.ndarray, corner: Shape, picks: dict[int, range], broadcasts: bool = False
) -> tuple[Shape, np.ndarray]:
    """Return a block's corner among the picked indices, and its picked part.

    If the block `broadcasts` against the array, its axes of length 1 stay as they are.
    """
    start, parts = list(corner), [slice(None)] * block.ndim
    for axis, indices in picks.items():
        if block.shape[axis] > 1 or not broadcasts:
            start[axis] = bisect_left(indices, corner[axis])
            inside = indices[start[axis] : bisect_left(indices, corner[axis] + block.shape[axis])]
            first = inside[0] - corner[axis] if inside else 0
            parts[axis] = slice(first, first + len(inside) * inside.step, inside.step)
    return tuple(start), block[tuple(parts)]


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
