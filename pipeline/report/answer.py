"""The sentences of the report's first screen, which answer what the study asked."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pipeline.report.on_sweeps import on_family
from pipeline.report.wording import held_settings, setting
from pipeline.results.families import Family
from pipeline.results.lookup import Results

MAX_PARTS = 6
SENTENCES = 4  # are shared among the parts, as long as each gets one


@dataclass(frozen=True)
class Part:
    """The findings on one scenario, or on a sweep of the keys in `varied`."""

    title: str
    sentences: list[str]
    results: Results
    varied: tuple[str, ...] = ()

    @property
    def held(self) -> str:
        """The settings that the sentences hold fixed."""
        return held_settings(self.results, self.results.best, *self.varied)

    @property
    def headline(self) -> str:
        """The first sentence, with the settings that it does not speak of, for the terminal."""
        first = self.sentences[0]
        stated = [
            key
            for key, values in self.results.values.items()
            if any(re.search(rf"\b{re.escape(setting(key, v))}\b", first, re.I) for v in values)
        ]
        stated += ["power_db"] * ("over the powers" in first)
        stated += ["power_db", "pilots"] * ("published" in first)  # it spans all shared points
        held = replace(self, varied=(*self.varied, *stated)).held
        return f"{self.title}{': ' * bool(self.title)}{first} ({held})"


def answer(scenarios: Sequence[Part], related: Sequence[Family], sweeps_lead: bool) -> list[Part]:
    """Return the findings for the first screen, which are the first few of each part.

    The parts are the sweeps in `related`, and those `scenarios` that belong to no sweep.
    `sweeps_lead` puts the sweeps first.
    """
    sweeps = [
        Part(f.title, on_family(f), f.last, (f.key, *["antennas"] * (f.key == "array")))
        for f in related
    ]
    alone = [part for part in scenarios if not part.results.swept]
    alone = alone or [scenarios[-1]] * (len(sweeps) < 2)
    parts = sweeps + alone if sweeps_lead else alone + sweeps
    parts = [part for part in parts if part.sentences][:MAX_PARTS] or [scenarios[-1]]
    each = max(SENTENCES // len(parts), 1)
    return [
        replace(part, sentences=part.sentences[: each if place else max(each, 2)])
        for place, part in enumerate(parts)
    ]
