"""Which array the channels themselves suggest.

On a uniform array, the correlation of two antennas depends only on their polarisations and on the
offset between them: the covariance of a line is Toeplitz, and that of a panel block-Toeplitz. An
array's misfit is the share of the squared correlations that breaks this. Only phases are used, so
gains do not matter, and only products of different blocks of samples, so that noise averages out.
"""

from typing import Any

import numpy as np

from channel_models.arrays import PORT_ORDERS, AntennaArray, ArrayLike, antenna_array

BLOCKS = 8
MOST_SAMPLES, MOST_VALUES = 8000, 2**20
# An array is as good as the best within the first misfit, and contradicted beyond the second.
# Real arrays are not quite uniform: waves are curved, and elements differ.
NEGLIGIBLE_MISFIT, CLEAR_MISFIT = 0.003, 0.02
SHARPEST = 0.02  # bounds the weight of a correlation near 1, which sampling hardly disturbs
FASTEST, SLOWEST = PORT_ORDERS


def examine(channels: np.ndarray) -> dict[str, Any]:
    """What channels (N, M) show of their array, as plain values.

    array     the simplest one that fits; None if the samples are too few, or show no structure
    misfit    its misfit, and line_misfit that of a line
    possible  all arrays that the samples do not clearly contradict
    """
    samples, antennas = channels.shape
    if samples < 2 * BLOCKS or antennas < 4:
        return {"array": None}
    count = min(samples, MOST_SAMPLES, MOST_VALUES // antennas) // BLOCKS * BLOCKS
    phases = np.sign(channels[np.linspace(0, samples - 1, count).astype(int)].astype(complex))
    first, second, products = _correlations(phases)

    def misfit(array: AntennaArray, are_alike: bool = False) -> np.ndarray:
        return _misfit(products, _offset_classes(array, are_alike, first, second))

    order = _port_order(phases)
    fits = [(array, misfit(array, are_alike)) for array, are_alike in _candidates(antennas, order)]
    least = min((fit for _, fit in fits), key=lambda fit: fit.mean())
    array, best = next(pair for pair in fits if _at_least(pair[1] - least, 3) <= NEGLIGIBLE_MISFIT)
    unordered = _misfit(products, np.zeros(len(first), int))
    if order is None and _at_least(unordered - 4 * best, 4) < CLEAR_MISFIT:
        return {"array": None}

    allowed = CLEAR_MISFIT + 2 * max(best.mean(), 0)
    possible = [other for other, fit in fits if _at_least(fit - best, 5) <= allowed]
    if array.columns == antennas and _at_least(CLEAR_MISFIT - best, 5) > 0:
        possible = [array]  # a line passes for any panel, but a panel is not Toeplitz by chance
    return {
        "array": list(array),
        "misfit": round(max(float(best.mean()), 0), 4),
        "line_misfit": round(max(float(misfit(AntennaArray(1, antennas)).mean()), 0), 4),
        "possible": [list(other) for other in dict.fromkeys(possible)],
    }


def contradiction(evidence: dict[str, Any], array: ArrayLike) -> str | None:
    """A warning of one line if the evidence clearly contradicts this array; None is a line."""
    if not evidence.get("array"):
        return None
    found = antenna_array(evidence["array"])
    used = antenna_array(array, found.antennas)
    # The correlations do not show which way a line points.
    level = used._replace(rows=1, columns=used.rows) if used.columns == 1 else used
    if list(level) in evidence["possible"]:
        return None
    lines = found.scenario_lines()
    if used.polarisations > found.polarisations:
        lines.append("polarisations: 1")
    return (
        f"the channels contradict {_in_words(used)}, on which pilots and structured banks rely: "
        f"{summary(evidence)}. Set {' and '.join(f'`{line}`' for line in lines)}."
    )


def summary(evidence: dict[str, Any]) -> str:
    """The evidence in a few words."""
    if not evidence.get("array"):
        return "the correlations between antennas show no shape"
    found = antenna_array(evidence["array"])
    text = f"the correlations fit {_in_words(found)}, with a misfit of {evidence['misfit']:.1%}"
    if evidence["line_misfit"] > evidence["misfit"] + NEGLIGIBLE_MISFIT:
        text += f" against {evidence['line_misfit']:.1%} for a plain line"
    return text


def _in_words(array: AntennaArray) -> str:
    is_line = array.rows == 1
    shape = f"a line of {array.columns}" if is_line else f"a {array.rows} x {array.columns} panel"
    dual = f" with two polarisations counted {array.port_order.partition('_')[2]}"
    return shape + dual * (array.polarisations > 1)


def _port_order(phases: np.ndarray) -> str | None:
    """The order of two polarisations, where they show by being more alike at a distance."""
    samples, antennas = phases.shape
    if antennas % 2:
        return None

    def turns(step: int, stride: int = 1) -> np.ndarray:
        """Each sample's mean phasor from an antenna to the one this many further on."""
        return np.mean(phases[:, step::stride] * phases[:, :-step:stride].conj(), axis=1)

    noise = 2 / np.sqrt(samples)
    within_pairs, between_pairs = (np.mean(np.abs(turns(step, 2)) ** 2) for step in (1, 2))
    if antennas > 4 and between_pairs > 2 * within_pairs + 0.1 + noise / 2:
        return FASTEST
    quarter, half = (turns(antennas // share).mean() for share in (4, 2))
    return SLOWEST if abs(half.real) > 2 * abs(quarter) + 0.2 + noise else None


def _candidates(antennas: int, order: str | None) -> list[tuple[AntennaArray, bool]]:
    """Each array, and whether its polarisations behave alike as ±45° do; the simplest first.

    Two rows can pass for two polarisations, but only polarisations can be swapped unnoticed.
    """

    def arrays(polarisations: int, port_order: str = FASTEST) -> list[AntennaArray]:
        elements, odd = divmod(antennas, polarisations)
        rows = [] if odd else _divisors(elements)
        return [AntennaArray(n, elements // n, polarisations, port_order) for n in rows]

    if order:
        return [(array, False) for array in arrays(2, order)]
    line, *panels = arrays(1)
    alike = [(array, True) for array in arrays(2)]
    return [(line, False), *alike, *((x, False) for x in panels + arrays(2) + arrays(2, SLOWEST))]


def _divisors(number: int) -> list[int]:
    return [divisor for divisor in range(1, number) if number % divisor == 0]


def _correlations(phases: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The antennas (P,) of the pairs that may be neighbours, and their correlations (BLOCKS, P)."""
    antennas = phases.shape[1]
    blocks = phases.reshape(BLOCKS, -1, antennas)
    steps = sorted({step + turn for step in _divisors(antennas) for turn in (-1, 0, 1)} - {0})
    first = np.concatenate([np.arange(step, antennas) for step in steps])
    second = np.concatenate([np.arange(antennas - step) for step in steps])
    sums = [np.vecdot(blocks[..., :-step].mT, blocks[..., step:].mT) for step in steps]
    products = np.hstack(sums) / blocks.shape[1]
    return np.r_[first, second], np.r_[second, first], np.hstack([products, products.conj()])


def _offset_classes(
    array: AntennaArray, are_alike: bool, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """A label (P,) that pairs of antennas share if this array gives them one correlation."""
    polarisation, column, row = array.places
    pairing = polarisation[first] ^ polarisation[second]
    if not are_alike:
        pairing += 2 * polarisation[first]
    offsets = pairing, column[first] - column[second], row[first] - row[second]
    return np.ravel_multi_index(offsets, (4, 2 * array.columns, 2 * array.rows), mode="wrap")


def _misfit(products: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """One estimate from each pair of blocks."""
    mean = products.mean(0)
    weights = 1 / np.sqrt(1 + SHARPEST - np.abs(mean) ** 2)
    sizes = np.bincount(classes)[classes]
    residuals = np.hstack(
        [
            [weights * (row - np.bincount(classes, row)[classes] / sizes) for row in part]
            for part in (products.real, products.imag)
        ]
    )
    crossed = (residuals @ residuals.T)[np.triu_indices(BLOCKS, 1)]
    return crossed / max(np.sum(np.abs(weights * mean) ** 2), np.finfo(float).tiny)


def _at_least(estimates: np.ndarray, deviations: float) -> float:
    """The mean less this many standard errors."""
    return float(estimates.mean() - deviations * estimates.std() / np.sqrt(len(estimates)))
