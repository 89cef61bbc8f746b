"""What the bits of feedback are worth."""

from collections.abc import Iterator
from dataclasses import replace

from pipeline.figures.chart import Axis, Chart, Curve, Look
from pipeline.figures.charting import MAX_PANELS, ChartMaker
from pipeline.figures.style import describe, value_label
from pipeline.reproduction import network
from pipeline.results.budgets import SHARE, bits_needed

NETWORK = Look("Published network", "#000000", "x")


def feedback_charts(maker: ChartMaker, is_published: bool) -> Iterator[Chart]:
    """Yield the sum rate over bits, and the bits that bring a scheme near analog feedback."""
    results = maker.results
    if not results.values["feedback_bits"] or not results.limited:
        return
    for pilots in maker.pilots:
        chart = maker.by_precoder(
            f"feedback_T{pilots}",
            f"Sum rate over the bits that each user may send, at T = {pilots}.",
            along="feedback_bits",
            hue="feedback",
            pilots=pilots,
        )
        published = network.network_rates(maker.reference.but(pilots=pilots))
        yield _beside_network(chart, published) if is_published and published else chart
    yield from _bits_needed(maker)


def _beside_network(chart: Chart, rates: dict[int, float]) -> Chart:
    theirs = Curve("network", NETWORK, list(rates), list(rates.values()))
    curves = [*chart.curves, *(replace(theirs, panel=panel) for panel in chart.panels)]
    return replace(chart, curves=curves, credit=f"network: {network.CREDIT}")


def _bits_needed(maker: ChartMaker) -> Iterator[Chart]:
    results, curves = maker.results, []
    schemes = [name for name in results.values["feedback"] if name != "analog"]
    for pilots in maker.pilots:
        for name in results.ranking(maker.reference)[:MAX_PANELS]:
            point = maker.reference.but(pilots=pilots, precoder=name)
            needed = [bits_needed(results, point.but(feedback=scheme)) for scheme in schemes]
            if reached := {place: bits for place, bits in enumerate(needed) if bits}:
                x, y = list(reached), list(reached.values())
                variant = describe("pilots", pilots) if len(maker.pilots) > 1 else ""
                curves.append(Curve(f"{name}_T{pilots}", maker.looks[name], x, y, None, variant))
    if curves:
        varied = ["feedback", "feedback_bits", *["pilots"] * (len(maker.pilots) > 1)]
        yield Chart(
            "feedback_bits_needed",
            f"The fewest bits, of those tried, that give {SHARE:.0%} of the same precoder's analog "
            "rate. A scheme without a mark does not get there.",
            Axis("feedback", "Feedback", categories=[value_label("feedback", s) for s in schemes]),
            Axis("bits", f"Bits for {SHARE:.0%} of the analog rate", limits=(0, None)),
            curves,
            maker.conditions(maker.reference, *varied),
            "points",
        )
