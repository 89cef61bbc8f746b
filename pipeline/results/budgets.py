"""How many bits feedback needs to come near the analog link."""

from pipeline.results.lookup import Results
from pipeline.results.points import Point

SHARE = 0.9


def bits_needed(results: Results, point: Point) -> int | None:
    """The fewest bits, of those tried, with which the point's scheme has SHARE of the analog rate.

    None if it never does, or if the study has no analog link.
    """
    analog = [results.means[at] for at in results.vary(point.but(feedback="analog"))]
    rows = [results.means[at] for at in results.vary(point, "feedback_bits")]
    enough = [row for row in rows if analog and row["sum_rate"] >= SHARE * analog[0]["sum_rate"]]
    return min((row["bits_used"] for row in enough if row["bits_used"]), default=None)
