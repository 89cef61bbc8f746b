"""What a reader must know before trusting a scenario's numbers."""

from collections.abc import Iterator

from channel_models.array_evidence import contradiction
from pipeline.results.intervals import ratio_of
from pipeline.results.lookup import Results

MIN_CONVERGED = 0.5
HOPEFUL_RATIO = 1.2


def input_cautions(provenance: dict) -> Iterator[str]:
    """Of the channels and the config. The terminal shows these too."""
    bank, settings = provenance["bank"], provenance["settings"]["evaluation"]
    evidence = bank.get("array_evidence")
    if evidence and (doubt := contradiction(evidence, settings["array"])):
        yield doubt
    yield from bank.get("warnings", [])
    yield from settings.get("notes", [])


def result_cautions(results: Results) -> Iterator[str]:
    for name in results.precoders:
        rows = [row for point, row in results.means.items() if point.precoder == name]
        if short := [row for row in rows if row["converged"] < MIN_CONVERGED]:
            yield (
                f"{name} reached max_iterations in most realizations at {len(short)} of its "
                f"{len(rows)} points, from {min(row['power_db'] for row in short):g} dB on."
            )
    if scaled := {point.precoder for point, row in results.means.items() if row["scaled_to_limit"]}:
        names = ", ".join(name for name in results.precoders if name in scaled)
        yield f"Designed for the total power and scaled down to the per-antenna limit: {names}."
    yield from _hopeful_model(results)


def _hopeful_model(results: Results) -> Iterator[str]:
    best = results.best
    pairs = [
        (point, real)
        for point in results.vary(best.but(evaluation="gaussian"), "pilots", "power_db")
        if (real := point.but(evaluation="held_out")) in results.means
    ]
    ratios = {model: ratio_of(*map(results.by_setup, (model, real))) for model, real in pairs}
    worst = max(ratios, key=lambda point: ratios[point].low, default=None)
    if worst and ratios[worst].low > HOPEFUL_RATIO:
        yield (
            f"Gaussian draws promise {ratios[worst].value:.1f} times the rate that held-out "
            f"channels give ({best.precoder}, {worst.pilots} pilots, {worst.power_db:g} dB). "
            "Quote the held-out rates for users whose covariances are unknown."
        )
