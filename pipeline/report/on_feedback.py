"""Findings on the bits of feedback."""

from collections.abc import Iterator

from pipeline.report.wording import label, reaches, sentence, set_against, setting, where
from pipeline.results.budgets import SHARE, bits_needed, report_sizes, savings
from pipeline.results.lookup import Results
from pipeline.results.points import Point


def on_feedback(results: Results, best: Point) -> list[str]:
    """Return how the schemes compare. Over a band, the field judges them by SGCS first."""
    if not (results.limited and results.values["feedback_bits"]):
        return []
    by_rate, by_sgcs = [*_by_rate(results, best)], [*_by_sgcs(results, best)]
    return by_sgcs + by_rate if results.is_wideband else by_rate + by_sgcs


def _by_rate(results: Results, best: Point) -> Iterator[str]:
    def ranked(points: list[Point]) -> list[Point]:
        points = [at for at in points if at.feedback_bits and at.precoder in results.limited]
        return sorted(points, key=lambda at: -results.means[at]["sum_rate"])

    schemes = results.vary(best.but(feedback_bits=None), "feedback")
    largest = [[*sizes.values()][-1] for at in schemes if (sizes := report_sizes(results, at))]
    if not largest:
        return
    # The two best are compared at a budget that both can use: a codebook has a largest report.
    budget = min(at.feedback_bits for at in ranked(largest)[:2])
    start = best.but(feedback_bits=budget)
    top = ranked(results.vary(start, "feedback", "precoder"))[0]
    text = (
        f"With {where(top, 'feedback_bits')} of {where(top, 'feedback')}, {reaches(results, top)}."
    )
    for rival in ranked(results.vary(top, "feedback"))[1:2]:
        text += f" That is {set_against(results.gain(top, rival), where(rival, 'feedback'))}"
        sent = results.means[rival]["bits_used"]
        text += f", which sends only {sent} of them." if sent < budget else "."
    yield text
    if "analog" in results.values["feedback"]:
        bits, goal = bits_needed(results, top), f"{SHARE:.0%} of the rate of analog feedback"
        outcome = f"needs {bits} bits for {goal}" if bits else f"stays below {goal} at every budget"
        yield f"With {label(top.precoder)}, {where(top, 'feedback')} {outcome}."


def _by_sgcs(results: Results, best: Point) -> Iterator[str]:
    points = results.vary(best, "estimator")
    for point in points:
        baseline, saved = savings(results, point)
        start = f"with {where(point, 'estimator')}, " * (len(points) > 1)
        for scheme, by_bits in saved.items():
            shares = sorted(saving.value for saving in by_bits.values())
            sizes = " to ".join(map(str, dict.fromkeys((min(by_bits), max(by_bits)))))
            yield sentence(
                f"{start}{setting('feedback', scheme)} needs {_fewer(shares[0], shares[-1])} bits "
                f"for the SGCS that {setting('feedback', baseline)} has with {sizes} bits"
            )


def _fewer(least: float, most: float) -> str:
    """Return a range of savings in words.

    >>> _fewer(0.3, 0.45), _fewer(-0.2, -0.2), _fewer(-0.1, 0.05)
    ('30% to 45% fewer', '20% more', 'between 10% more and 5% fewer')
    """
    if least < 0 < most:
        return f"between {-least:.0%} more and {most:.0%} fewer"
    ends = dict.fromkeys(f"{share:.0%}" for share in sorted((abs(least), abs(most))))
    return f"{' to '.join(ends)} {'more' if least < 0 else 'fewer'}"
