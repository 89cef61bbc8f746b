"""What a scenario's tables say, in sentences. A lead counts only if its interval excludes 0."""

from collections.abc import Iterator

from pipeline.report.on_published import against_the_network, against_the_paper
from pipeline.report.on_sweeps import on_sweeps
from pipeline.report.wording import label, number, reaches, where, with_interval
from pipeline.results.differences import lead_over
from pipeline.results.intervals import ratio_of
from pipeline.results.lookup import Results
from pipeline.results.points import Point

NEAR_BEST_SHARE = 0.97
YARDSTICKS = {
    "capacity": "the sum capacity",
    "perfect_linear": "the rate of linear precoding with perfect CSI",
    "perfect_csi": "the rate with perfect CSI by the paper's iteration",
}


def findings(results: Results, published: bool | str) -> list[str]:
    """Return a scenario's findings, starting with those on what the study swept.

    `published` is the config key, which says whose results they are set beside.
    """
    against = against_the_network if published == "feedback" else against_the_paper
    topics = (_winners, _rate, _exceptions, _speed, _falling, _fairness)
    return [
        *(against(results) if published else ()),
        *on_sweeps(results),
        *(sentence for topic in topics for sentence in topic(results, results.best)),
        *_caveats(results),
    ]


def _rate(results: Results, best: Point) -> Iterator[str]:
    text = f"{reaches(results, best)} at {where(best, 'pilots', 'users', 'power_db')}"
    for name in [name for name in YARDSTICKS if name in results.references and results.limited][:1]:
        share = ratio_of(results.by_setup(best), results.by_setup(best.but(precoder=name)))
        text += f", which is {number(share.value, '.0%')} of {YARDSTICKS[name]}"
    yield text + "."


def _winners(results: Results, best: Point) -> Iterator[str]:
    points, said = results.vary(best, "pilots"), []
    for point in points if len(points) <= 2 else [best]:
        pair = [point.but(precoder=name) for name in results.ranking(point)[:2]]
        if len(pair) == 2:
            first, second = (label(each.precoder) for each in pair)
            lead = lead_over(results, pair[0], pair[1], measure=results.objective)
            start = f"At {where(point, 'pilots')},"
            start += " averaged over the powers," * results.is_swept("power_db")
            start += " in weighted rate," * bool(results.settings["weights"])
            bits = f"{with_interval(lead)} bits"
            tie = f"and {second} lead and cannot be told apart: they differ by {bits}"
            outcome = f"is best, {bits} ahead of {second}" if lead.low > 0 else tie
            said.append(f"{start} {first} {outcome}.")
    yield from [" ".join(said)] if said else []


def _speed(results: Results, best: Point) -> Iterator[str]:
    def means(measure: str) -> dict[str, float]:
        return {
            n: results.over_powers(best.but(precoder=n), measure).mean() for n in results.limited
        }

    rates, seconds = means(results.objective), means("seconds")
    near = [name for name in rates if rates[name] >= NEAR_BEST_SHARE * rates[best.precoder]]
    if len(near) > 1:
        quickest, *_, slowest = sorted(near, key=seconds.__getitem__)
        yield (
            f"Of the precoders within {1 - NEAR_BEST_SHARE:.0%} of the best rate at "
            f"{where(best, 'pilots')}, {label(quickest)} takes the least time, "
            f"{1e3 * seconds[quickest]:.2g} ms per realization, and {label(slowest)} the most, "
            f"{1e3 * seconds[slowest]:.2g} ms."
        )


def _falling(results: Results, best: Point) -> Iterator[str]:
    for name in results.limited:
        top, rate = best.but(precoder=name), results.objective
        peak = max(results.vary(top, "power_db"), key=lambda at: results.means[at][rate])
        loss = results.lead(peak, top, rate)
        if loss.low > 0:
            yield (
                f"More power harms {label(name)} at {where(top, 'pilots')}: its "
                f"{'weighted ' * (rate != 'sum_rate')}rate peaks at {where(peak, 'power_db')} and "
                f"is {with_interval(loss)} bits lower at {where(top, 'power_db')}."
            )


def _fairness(results: Results, best: Point) -> Iterator[str]:
    row = results.means[best]
    if best.users > 1:
        streams = f" on {row['served_streams']:.1f} streams" if best.streams else ""
        yield (
            f"At {where(best, 'pilots', 'power_db')}, {label(best.precoder)} serves "
            f"{row['served_users']:.1f} of the {best.users} users{streams}, with a fairness "
            f"index of {with_interval(results.interval(best, 'fairness'), '.3f')}."
        )


def _exceptions(results: Results, best: Point) -> Iterator[str]:
    """Yield the powers at which another precoder beats the one that is best on average."""
    for name in results.limited:
        powers = [
            f"{at.power_db:g}"
            for at in results.vary(best, "power_db")
            if results.lead(at.but(precoder=name), at, results.objective).low > 0
        ]
        if powers:
            yield (
                f"{label(name)} is ahead of {label(best.precoder)}, beyond the interval, at "
                f"{where(best, 'pilots')} and {', '.join(powers)}\xa0dB."
            )


def _caveats(results: Results) -> Iterator[str]:
    bank = results.provenance["bank"]
    if other := results.settings.get("evaluate_on"):
        yield f"All was learned from this source, and scored on the held-out channels of {other}."
    elif results.origin["source"].startswith("synthetic"):
        yield "These channels are synthetic, from the built-in generator."
    if bank.get("dropped_samples"):
        yield f"Invalid samples dropped from the input: {bank['dropped_samples']}."
    if bank.get("converged") is False:
        yield f"The bank's fit stopped after {bank['iterations']} steps, short of its tolerance."
