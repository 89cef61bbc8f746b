"""Which array the channels themselves suggest.

On a uniform array, the correlation of two antennas depends only on their polarisations and on the
offset between them: the covariance of a line is Toeplitz, and that of a panel block-Toeplitz. An
array's misfit is the share of the squared correlations that breaks this. Only phases are used, so
gains do not matter, and only products of different blocks of samples, so that noise averages out.
"""

from typing import Any

import numpy as np

from channel_models.arrays import PORT_LOOPS, PORT_ORDERS, AntennaArray, ArrayLike, antenna_array
from channel_models.grid import Grid, on_grid

BLOCKS = 8
MOST_SAMPLES, MOST_VALUES = 8000, 2**20
# An array is as good as the best within the first misfit, and contradicted beyond the second.
# Real arrays are not quite uniform: waves are curved, and elements differ.
NEGLIGIBLE_MISFIT, CLEAR_MISFIT = 0.003, 0.02
SHARPEST = 0.02  # bounds the weight of a correlation near 1, which sampling hardly disturbs
# Users spread more in azimuth than in elevation. An array that has it the other way round by this
# much, in the correlation of neighbours, is probably described on its side.
CLEARLY_ON_ITS_SIDE = 0.1


def examine(channels: np.ndarray) -> dict[str, Any]:
    """Find the uniform arrays that the correlations between antennas agree with.

    Parameters
    ----------
    channels : (N, M) or (N, S, F, A, M) complex
        On a grid, the first snapshot and receive antenna of the middle subcarrier are examined.

    Returns
    -------
    dict
        Plain values, which can be stored as JSON. `array` is the simplest array that fits, or None
        if the samples are too few or show no structure. `misfit` is its misfit, and `line_misfit`
        that of a line. `possible` lists all arrays that the samples do not clearly contradict, and
        `equal` those among them whose covariances have the same pattern as that of `array`.

    Examples
    --------
    >>> from channel_models import generate_channels
    >>> examine(generate_channels("uma", 500, array=(4, 8)).channels)["array"][:2]
    [4, 8]
    """
    channels = on_grid(channels)[:, 0, Grid.of(channels).subcarriers // 2, 0]
    samples, antennas = channels.shape
    if samples < 2 * BLOCKS or antennas < 4:
        return {"array": None}
    count = min(samples, MOST_SAMPLES, MOST_VALUES // antennas) // BLOCKS * BLOCKS
    phases = np.sign(channels[np.linspace(0, samples - 1, count).astype(int)].astype(complex))
    first, second, products = _correlations(phases)

    def misfit(array: AntennaArray, are_alike: bool = False) -> np.ndarray:
        return _misfit(products, _offset_classes(array, are_alike, first, second))

    has_pairs, period = _has_unlike_pairs(phases), _period(phases)
    candidates = _candidates(phases, has_pairs, period)
    fits = [(array, misfit(array, are_alike)) for array, are_alike in candidates]
    least = min((fit for _, fit in fits), key=lambda fit: fit.mean())
    array, best = next(pair for pair in fits if _at_least(pair[1] - least, 3) <= NEGLIGIBLE_MISFIT)
    unordered = _misfit(products, np.zeros(len(first), int))
    if not (has_pairs or period) and _at_least(unordered - 4 * best, 4) < CLEAR_MISFIT:
        return {"array": None}

    allowed = CLEAR_MISFIT + 2 * max(best.mean(), 0)
    possible = [other for other, fit in fits if _at_least(fit - best, 5) <= allowed]
    if array.columns == antennas and _at_least(CLEAR_MISFIT - best, 5) > 0:
        possible = [array]  # a line passes for any panel, but a panel is not Toeplitz by chance
    return {
        "array": list(array),
        "misfit": round(max(float(best.mean()), 0), 4),
        "line_misfit": round(max(float(misfit(AntennaArray(1, antennas)).mean()), 0), 4),
        "equal": [
            list(other)
            for other in dict.fromkeys(possible)
            if other != array and _loop_lengths(other) == _loop_lengths(array)
        ],
        "possible": [list(other) for other in dict.fromkeys(possible)],
    }


def contradiction(evidence: dict[str, Any], array: ArrayLike) -> str | None:
    """Return a warning if the channels clearly contradict an array, or else None.

    Parameters
    ----------
    evidence : dict
        The result of `examine`.
    array : sequence or None
        Rows and columns, optionally with polarisations and port order. None is a line.

    Examples
    --------
    >>> from channel_models import generate_channels
    >>> evidence = examine(generate_channels("uma", 500, array=(4, 8)).channels)
    >>> contradiction(evidence, None)
    'the channels contradict a line of 32, ... Set `array: [4, 8]`.'
    """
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
    if used.port_order != found.port_order and found.polarisations == 1 and found.rows > 1:
        lines = list(dict.fromkeys([*lines, f"port_order: {found.port_order}"]))
    return (
        f"the channels contradict {_in_words(used)}, on which pilots and structured banks rely: "
        f"{summary(evidence)}. Set {' and '.join(f'`{line}`' for line in lines)}."
    )


def summary(evidence: dict[str, Any]) -> str:
    """Put the result of `examine` into words, naming every array that fits equally."""
    if not evidence.get("array"):
        return "the correlations between antennas show no shape"
    found = antenna_array(evidence["array"])
    text = f"the correlations fit {_in_words(found)}, with a misfit of {evidence['misfit']:.1%}"
    if evidence["line_misfit"] > evidence["misfit"] + NEGLIGIBLE_MISFIT:
        text += f" against {evidence['line_misfit']:.1%} for a plain line"
    if equal := [_in_words(antenna_array(other)) for other in evidence.get("equal", [])]:
        text += f"; they cannot rule out {', or '.join(equal)}"
    return text


def _in_words(array: AntennaArray) -> str:
    is_line = array.rows == 1
    shape = f"a line of {array.columns}" if is_line else f"a {array.rows} x {array.columns} panel"
    shape = shape.replace("a 8", "an 8")
    counted = "slowest" if array.port_order.endswith("slowest") else "fastest"
    dual = f" with two polarisations counted {counted}" * (array.polarisations > 1)
    return shape + " numbered sideways first" * array.port_order.startswith("sideways") + dual


def _loop_lengths(array: AntennaArray) -> list[int]:
    """Return the lengths of the loops that number the ports, which fix a covariance's pattern."""
    lengths = (array.ports.shape[loop] for loop in PORT_LOOPS[array.port_order])
    return [length for length in lengths if length > 1]


def _has_unlike_pairs(phases: np.ndarray) -> bool:
    """Whether antennas are more like their second neighbour than like their first.

    That shows alternating polarisations, even where they are uncorrelated and so fit a line.
    """
    samples, antennas = phases.shape
    if antennas % 2 or antennas <= 4:
        return False
    turns = (np.mean(phases[:, step::2] * phases[:, :-step:2].conj(), axis=1) for step in (1, 2))
    within_pairs, between_pairs = (np.mean(np.abs(turn) ** 2) for turn in turns)
    return bool(between_pairs > 2 * within_pairs + 0.1 + 1 / np.sqrt(samples))


def _period(phases: np.ndarray) -> int | None:
    """The first distance at which antennas are far more alike than at half of it.

    There the numbering starts a new row or the other polarisation, which the misfit hardly shows.
    """
    samples, antennas = phases.shape

    def likeness(step: int) -> float:
        return abs(np.mean(phases[:, step:] * phases[:, :-step].conj()))

    margin = 0.2 + 2 / np.sqrt(samples)
    steps = [step for step in _divisors(antennas) if step > 2]
    return next((n for n in steps if likeness(n) > 2 * likeness(n // 2) + margin), None)


def _candidates(
    phases: np.ndarray, has_pairs: bool, period: int | None
) -> list[tuple[AntennaArray, bool]]:
    """Each array, and whether its polarisations behave alike as ±45° do; the likeliest first.

    Two rows can pass for two polarisations, but only polarisations can be swapped unnoticed.
    """
    antennas = phases.shape[1]

    def arrays(polarisations: int) -> list[AntennaArray]:
        elements, odd = divmod(antennas, polarisations)
        every = (
            antenna_array([rows, elements // rows, polarisations, order])
            for order in PORT_ORDERS
            for rows in ([] if odd else _divisors(elements))
        )
        return sorted(dict.fromkeys(every), key=lambda x: (x.rows > 1, _is_on_its_side(x, phases)))

    dual = arrays(2)
    fastest = [array for array in dual if not array.port_order.endswith("slowest")]
    line, *panels = arrays(1)
    usual = PORT_ORDERS[: 2 if period == antennas // 2 else 1]
    likely = [x for x in dual if x.port_order in usual and not _is_on_its_side(x, phases)]
    tiers = [([line], False), (likely, True), (panels, False), (dual, True), (dual, False)]
    tiers = [(fastest, False)] if has_pairs else tiers
    every = list(dict.fromkeys((array, are_alike) for tier, are_alike in tiers for array in tier))
    return [pair for pair in every if period in np.cumprod(_loop_lengths(pair[0])[::-1])] or every


def _is_on_its_side(array: AntennaArray, phases: np.ndarray) -> bool:
    if min(array.rows, array.columns) == 1:
        return False
    ports, some = array.ports[0], phases[:: max(len(phases) // 500, 1)]
    sideways = np.mean(some[:, ports[1:]] * some[:, ports[:-1]].conj())
    upwards = np.mean(some[:, ports[:, 1:]] * some[:, ports[:, :-1]].conj())
    return bool(abs(sideways) > abs(upwards) + CLEARLY_ON_ITS_SIDE)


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
    """Return the misfit as estimated from each pair of blocks, given the `_offset_classes`."""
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
    """Return a lower bound: the mean of the estimates less this many standard errors."""
    return float(estimates.mean() - deviations * estimates.std() / np.sqrt(len(estimates)))
