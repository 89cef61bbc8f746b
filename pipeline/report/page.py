"""Putting the page together: the answer, the figures side by side, and each scenario's details."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import yaml
from markupsafe import Markup, escape

from channel_models.bank import read_bank
from pipeline.report.answer import Part, answer
from pipeline.report.embedding import data_address, embed_figures, embed_tables
from pipeline.report.findings import findings
from pipeline.report.listings import scenario_tables, summary_table
from pipeline.report.wording import label, setting, where, with_interval
from pipeline.reproduction import PAPER_TABLES, SUMMARY, comparison
from pipeline.results.bank_facts import mean_effective_rank
from pipeline.results.cautions import input_cautions, result_cautions
from pipeline.results.csv_files import as_csv, check_table
from pipeline.results.differences import differences_csv
from pipeline.results.families import families
from pipeline.results.lookup import Results

MAX_SIDE_BY_SIDE = 4  # with more scenarios, each shows its first figure and a table's row
MAX_OVERVIEW = 9
BANK_FACTS = {
    "normalisation": "Normalisation",
    "observations": "Observations",
    "model": "Mixture",
    "structure": "Structure",
    "training_samples": "Training samples",
    "held_out_samples": "Held-out samples",
    "held_out_log_likelihood": "Held-out log-likelihood",
    "restarted": "Components restarted",
    "dropped": "Components dropped",
    "description": "Input",
    "input_sha256": "SHA-256 of the input",
}


def render_report(
    studied: Sequence[Results],
    figures: Sequence[Path],
    across: Sequence[Path],
    described: dict[str, Any],
) -> tuple[str, str]:
    """Return the page and its first sentence. `across` holds any folder that compares scenarios."""
    scenarios, compared = [], []
    for results, folder in zip(studied, figures, strict=True):
        own = described[results.folder.name]
        section = own | _section(results, own["published"], len(figures))
        section["title"] += f" ({section['swept']})" * bool(section["swept"])
        section["part"] = Part(section["title"], findings(results, own["published"]), results)
        named = {"title": section["title"] * (len(studied) > 1)}
        drawn = [figure | named for figure in embed_figures(folder, len(figures))]
        scenarios.append(section | {"figures": drawn})
        compared += comparison.summary_rows(results) if own["published"] is True else []
    compared = comparison.closest_first(compared)
    summary_csv = as_csv(comparison.SUMMARY_COLUMNS, compared).encode()
    comparisons = [figure for folder in across for figure in embed_figures(folder, 1)]
    related = list(families({results.folder.name: results for results in studied}, described))
    # The first scenario asks the study's question. If it is one of a sweep, the sweep answers it.
    is_sweep = bool(related and (studied[0].swept or not related[0].last.swept))
    lead = (comparisons if is_sweep and comparisons else scenarios[0]["figures"])[0]
    is_many = len(scenarios) > MAX_SIDE_BY_SIDE
    own_parts = [each["part"] for each in scenarios]
    parts = answer(own_parts[: 1 if is_many and not related else None], related, is_sweep)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["with_code"] = _with_code
    text = environment.get_template("report.html.jinja").render(
        scenarios=scenarios,
        answer=parts,
        cautions=_cautions(scenarios),
        lead=lead,
        comparisons=[figure for figure in comparisons if figure is not lead],
        is_many=is_many,
        rows=_side_by_side(scenarios, lead),
        summary=summary_table(compared),
        summary_file={"name": SUMMARY, "address": data_address(summary_csv, "text/csv")},
    )
    return text, parts[0].headline


def _with_code(text: str) -> Markup:
    """Return a warning as HTML, with what stands in backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _cautions(scenarios: list[dict[str, Any]]) -> dict[str, list[str]]:
    """Return the scenarios that each warning holds for, or no names if it holds for all."""
    names: dict[str, list[str]] = {}
    for scenario in scenarios:
        for caution in scenario["cautions"]:
            names.setdefault(caution, []).append(scenario["name"])
    return {text: some * (len(some) < len(scenarios)) for text, some in names.items()}


def _side_by_side(scenarios: list[dict[str, Any]], lead: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the figures of what was swept, with those of one name next to each other."""
    by_name: dict[str, list[dict[str, Any]]] = {}
    is_many = len(scenarios) > MAX_SIDE_BY_SIDE
    shown = [each for each in scenarios if not (is_many and each["swept"])]
    for scenario in shown[:MAX_OVERVIEW]:
        for figure in scenario["figures"][: 1 if is_many else None]:
            is_shown = "png" in figure and not figure["is_diagnostic"]
            if is_shown and figure is not lead:
                by_name.setdefault(figure["name"], []).append(figure)
    # The lead's row lacks one figure. At the end, it shifts no other row.
    names = sorted(by_name, key=lead["name"].__eq__)
    return [figure for name in names for figure in by_name[name]]


def _section(results: Results, published: bool | str, scenarios: int) -> dict[str, Any]:
    best, provenance, is_published = results.best, results.provenance, published is True
    swept = ", ".join(setting(key, value) for key, value in results.swept.items())
    settings = provenance["settings"] | {"versions": provenance["versions"]}
    return {
        "name": results.folder.name,
        "swept": swept,
        "source": results.origin["source"],
        "best": label(best.precoder),
        "rate": with_interval(results.interval(best), ".1f"),
        "where": where(best, "pilots", "users", "power_db"),
        "cautions": [*input_cautions(provenance), *result_cautions(results)],
        "facts": _facts(results),
        "tables": list(scenario_tables(results, is_published)),
        "downloads": list(embed_tables(_csv_files(results, is_published), scenarios)),
        "settings": yaml.safe_dump(
            settings, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
    }


def _facts(results: Results) -> dict[str, Any]:
    bank, row = read_bank(results.folder / "bank.h5"), results.means[results.reference]
    facts = {
        "Source": results.origin["source"],
        "Antennas": bank.antennas,
        **{key.replace("_", " ").capitalize(): n for key, n in results.grid.items() if n > 1},
        "Components": len(bank.weights),
        "Mean effective rank": mean_effective_rank(bank),
        "Setups": row["setups"],
        "Realizations of each": row["realizations"],
    }
    facts |= {name: bank.attributes[k] for k, name in BANK_FACTS.items() if k in bank.attributes}
    return {
        k: f"{v:.2f}".replace("-", "−") if isinstance(v, float) else v for k, v in facts.items()
    }


def _csv_files(results: Results, is_published: bool) -> dict[str, str | Path]:
    """Return the tables to download. Stored ones are checked, and derived ones made anew."""
    stored = {name: results.folder / name for name in results.provenance["tables"]}
    for path in stored.values():
        check_table(path)
    derived = {f"{t}.csv": comparison.paper_csv(results, t) for t in PAPER_TABLES if is_published}
    derived["paired_differences.csv"] = differences_csv(results)
    return {"sum_rates.csv": stored.pop("sum_rates.csv"), **derived, **stored}
