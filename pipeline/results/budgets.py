"""How many bits a feedback scheme needs to match analog feedback, or another scheme."""

import numpy as np

from pipeline.results.intervals import Interval, mean_of
from pipeline.results.lookup import Results
from pipeline.results.points import Point

SHARE = 0.9
# The scheme that the others are held against is the study's highest in this order.
_STANDING = {"nr_etype2": 3, "nr_type2": 2, "nr_type1": 1, "learned": -1}


def bits_needed(results: Results, point: Point) -> int | None:
    """Return the fewest bits, of those tried, that give a scheme SHARE of the analog rate.

    The result is None if no budget does, or if the study has no analog feedback.
    """
    analog = [results.means[at] for at in results.vary(point.but(feedback="analog"))]
    rows = [results.means[at] for at in results.vary(point, "feedback_bits")]
    enough = [row for row in rows if analog and row["sum_rate"] >= SHARE * analog[0]["sum_rate"]]
    return min((row["bits_used"] for row in enough if row["bits_used"]), default=None)


def report_sizes(results: Results, point: Point) -> dict[int, Point]:
    """Return each number of bits that a scheme sends, with the least budget that gives it."""
    points = results.vary(point, "feedback_bits")[::-1]
    sizes = {results.means[at]["bits_used"]: at for at in points}
    return dict(sorted((bits, at) for bits, at in sizes.items() if bits))


def savings(results: Results, point: Point) -> tuple[str, dict[str, dict[int, Interval]]]:
    """Return the share of a baseline's bits that each other scheme saves at the same SGCS.

    A scheme's SGCS is taken to be linear in the logarithm of its bits between the budgets that
    were measured. Nothing is extrapolated. The intervals come from a jackknife over the setups.

    Returns
    -------
    str
        The baseline, which is the newest codebook of NR if the study has one.
    dict
        By scheme and by the baseline's bits, the saving: 0.3 stands for 30% fewer bits.
    """
    names = [name for name in results.values["feedback"] if name != "analog"]
    sgcs = {
        name: {bits: results.by_setup(at, "sgcs") for bits, at in sizes.items()}
        for name in names
        if (sizes := report_sizes(results, point.but(feedback=name)))
    }
    baseline = max(sgcs, key=lambda name: _STANDING.get(name, 0), default="")
    targets = sgcs.pop(baseline, {})
    saved = {
        name: {
            bits: saving
            for bits, target in targets.items()
            if np.isfinite((saving := _saving(bits, target, curve)).value)
        }
        for name, curve in sgcs.items()
    }
    return baseline, {name: by_bits for name, by_bits in saved.items() if by_bits}


def _saving(bits: int, target: np.ndarray, curve: dict[int, np.ndarray]) -> Interval:
    """Return the share of `bits` that is left over when the curve reaches the target's SGCS."""
    by_setup, count = np.array([target, *curve.values()]), len(target)

    def saved(sgcs: np.ndarray) -> float:
        reached = np.maximum.accumulate(sgcs[1:])
        return 1 - np.exp(np.interp(sgcs[0], reached, np.log([*curve]), np.nan, np.nan)) / bits

    without_one = (by_setup.sum(axis=1) - by_setup.T) / (count - 1)
    spread = mean_of(np.array([saved(means) for means in without_one])).ci95
    return Interval(float(saved(by_setup.mean(axis=1))), (count - 1) * spread)
