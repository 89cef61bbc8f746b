"""What a reader must know before trusting a scenario's numbers."""

from collections.abc import Iterator
from typing import Any

from channel_models.array_evidence import contradiction
from pipeline.results.intervals import ratio_of
from pipeline.results.lookup import Results

MIN_CONVERGED = 0.5
MAX_NOISE_IN_BANK = 0.1
HOPEFUL_RATIO = 1.2


def input_cautions(provenance: dict[str, Any]) -> Iterator[str]:
    """Yield warnings on the channels and the config. The terminal shows these too."""
    bank, settings = provenance["bank"], provenance["settings"]["evaluation"]
    evidence = bank.get("array_evidence")
    if evidence and (doubt := contradiction(evidence, settings["array"])):
        yield doubt
    yield from bank.get("warnings", [])
    if bank.get("observations") != "clean" and bank.get("excess_power", 0) > MAX_NOISE_IN_BANK:
        yield (
            f"About {bank['excess_power']:.0%} of the bank's power is noise. Raise bank.snr_db, "
            "or use more samples or fewer components."
        )
    yield from settings.get("notes", [])


def result_cautions(results: Results) -> Iterator[str]:
    """Yield warnings on the rates, such as that a precoder did not converge."""
    short = [point for point, row in results.means.items() if row["converged"] < MIN_CONVERGED]
    if short:
        names = ", ".join(dict.fromkeys(point.precoder for point in short))
        yield (
            f"At some points from {min(point.power_db for point in short):g} dB on, "
            f"max_iterations stopped most runs of {names} before they converged."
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
