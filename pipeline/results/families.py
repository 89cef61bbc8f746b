"""Scenarios that can be set against each other, because they differ in one key."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pipeline.results.lookup import Results
from pipeline.results.points import Point


@dataclass(frozen=True)
class Family:
    """Scenarios that differ in one `key`, such as those of a sweep.

    `members` has their results by the key's value, and `held` the values of other swept keys.
    """

    name: str
    title: str
    key: str
    members: dict[Any, Results]
    held: dict[str, Any]

    @property
    def last(self) -> Results:
        """The member whose best link is followed through all of them."""
        return list(self.members.values())[-1]

    def at(self, point: Point) -> dict[Any, tuple[Results, Point]]:
        """Return the point in each member that has it, without the keys that do not act there."""
        return {
            value: (results, found)
            for value, results in self.members.items()
            for found in results.vary(point)
        }


def families(scenarios: Mapping[str, Results], described: Mapping[str, Any]) -> Iterator[Family]:
    """Yield a family for each key under `sweep`, with the other keys held at their last value.

    `described` gives each scenario's title, and its name before the sweep.
    """
    groups: dict[tuple[str, str], list[Results]] = {}
    for name, results in scenarios.items():
        groups.setdefault((described[name]["family"], described[name]["title"]), []).append(results)
    for (name, title), group in groups.items():
        for key in group[-1].swept:
            held = {other: value for other, value in group[-1].swept.items() if other != key}
            members = {
                each.swept[key]: each for each in group if held.items() <= each.swept.items()
            }
            if len(members) > 1:
                yield Family(name, title, key, members, held)
    # Scenarios that were written out one by one may also be a study of antennas or of speed.
    has_one_source = len({results.origin["source"] for results in scenarios.values()}) == 1
    for key, read in (("receive_antennas", _receive_antennas), ("generator.speed_kmh", _speed)):
        members = {read(results): results for results in scenarios.values() if not results.swept}
        if has_one_source and len(members) == len(scenarios) > 1 and None not in members:
            yield Family("scenarios", "", key, dict(sorted(members.items())), {})


def _receive_antennas(results: Results) -> int:
    return results.grid["receive_antennas"]


def _speed(results: Results) -> float | None:
    """Return the speed that all users of a generated scenario move at, if there is one."""
    generator = results.provenance["settings"].get("channels", {}).get("generator") or {}
    speed = generator.get("speed_kmh") if results.grid["snapshots"] > 1 else None
    return None if isinstance(speed, list) else speed
