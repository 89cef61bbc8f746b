"""Putting the page together: the answer, the figures side by side, and each scenario's details."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import yaml

from channel_models.bank import read_bank
from channel_models.errors import InputError
from pipeline.report.embedding import data_address, embed_figures, embed_tables
from pipeline.report.findings import findings
from pipeline.report.listings import scenario_tables, summary_table
from pipeline.report.on_sweeps import across_scenarios
from pipeline.report.wording import label, setting, with_interval
from pipeline.reproduction import PAPER_TABLES, SUMMARY, comparison
from pipeline.results.bank_facts import mean_effective_rank
from pipeline.results.cautions import input_cautions, result_cautions
from pipeline.results.csv_files import as_csv
from pipeline.results.differences import differences_csv
from pipeline.results.lookup import Results
from pipeline.results.provenance import file_checksum

MAX_SIDE_BY_SIDE = 4  # with more scenarios, each shows its first figure and a table's row
MAX_OVERVIEW = 9
ANSWER_SENTENCES = 4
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
    """The page, and its first sentence. `across` holds any folder that compares scenarios."""
    scenarios, compared = [], []
    for results, folder in zip(studied, figures, strict=True):
        own = described[results.folder.name]
        section = own | _section(results, own["published"], len(figures))
        section["title"] += f" ({section['swept']})" * bool(section["swept"])
        scenarios.append(section | {"figures": embed_figures(folder, len(figures))})
        compared += comparison.summary_rows(results) if own["published"] is True else []
    compared = comparison.closest_first(compared)
    summary_csv = as_csv(comparison.SUMMARY_COLUMNS, compared).encode()
    comparisons = [figure for folder in across for figure in embed_figures(folder, 1)]
    answer = _answer(scenarios, list(across_scenarios(studied, described)))
    is_sweep = any(results.settings.get("swept") for results in studied)
    lead = (comparisons if is_sweep and comparisons else scenarios[0]["figures"])[0]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    text = environment.get_template("report.html.jinja").render(
        scenarios=scenarios,
        answer=answer,
        cautions=_cautions(scenarios),
        lead=lead,
        comparisons=[figure for figure in comparisons if figure is not lead],
        is_many=len(scenarios) > MAX_SIDE_BY_SIDE,
        rows=_side_by_side(scenarios, lead),
        summary=summary_table(compared),
        summary_file={"name": SUMMARY, "address": data_address(summary_csv, "text/csv")},
    )
    title, sentences = answer[0]
    return text, f"{title}: {sentences[0]}" if title else sentences[0]


def _answer(scenarios: list[dict[str, Any]], across: list[str]) -> list[tuple[str, list[str]]]:
    """A few sentences in all, under the title of their scenario."""
    shown = scenarios[:1] if across or len(scenarios) > MAX_SIDE_BY_SIDE else scenarios
    each = max(ANSWER_SENTENCES // (len(shown) + bool(across)), 1)
    parts = [(scenario["title"], scenario["findings"][:each]) for scenario in shown]
    return [("", across[:ANSWER_SENTENCES])] * bool(across) + parts


def _cautions(scenarios: list[dict[str, Any]]) -> dict[str, list[str]]:
    """Each warning once, with the scenarios that it holds for. No names stand for all."""
    names: dict[str, list[str]] = {}
    for scenario in scenarios:
        for caution in scenario["cautions"]:
            names.setdefault(caution, []).append(scenario["name"])
    return {text: where * (len(where) < len(scenarios)) for text, where in names.items()}


def _side_by_side(scenarios: list[dict[str, Any]], lead: dict[str, Any]) -> list[dict[str, Any]]:
    """The figures of what was swept, with those of one name next to each other."""
    by_name: dict[str, list[dict[str, Any]]] = {}
    is_many = len(scenarios) > MAX_SIDE_BY_SIDE
    shown = [each for each in scenarios if not (is_many and each["swept"])]
    for scenario in shown[:MAX_OVERVIEW]:
        for figure in scenario["figures"][: 1 if is_many else None]:
            is_shown = "png" in figure and not figure["is_diagnostic"]
            if is_shown and (figure is not lead or len(scenarios) > 1):
                titled = figure | {"title": scenario["title"] * (len(scenarios) > 1)}
                by_name.setdefault(figure["name"], []).append(titled)
    return [figure for figures in by_name.values() for figure in figures]


def _section(results: Results, published: bool | str, scenarios: int) -> dict[str, Any]:
    best, provenance, is_published = results.best, results.provenance, published is True
    swept = ", ".join(
        f"{key} = {value}" for key, value in results.settings.get("swept", {}).items()
    )
    settings = provenance["settings"] | {"versions": provenance["versions"]}
    return {
        "name": results.folder.name,
        "swept": swept,
        "source": results.origin["source"],
        "best": label(best.precoder),
        "rate": with_interval(results.interval(best), ".1f"),
        "where": ", ".join(setting(k, getattr(best, k)) for k in ("pilots", "users", "power_db")),
        "findings": findings(results, published),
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
    """Derived tables have no checksum, so they are made anew; the others are checked."""
    stored = {name: results.folder / name for name in results.provenance["tables"]}
    for name, path in stored.items():
        if file_checksum([path]) != results.provenance["tables"][name]:
            raise InputError(f"{path}: is damaged or was edited. Delete it and run again.")
    derived = {f"{t}.csv": comparison.paper_csv(results, t) for t in PAPER_TABLES if is_published}
    derived["paired_differences.csv"] = differences_csv(results)
    return {"sum_rates.csv": stored.pop("sum_rates.csv"), **derived, **stored}
