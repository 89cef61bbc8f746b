"""Programs that were written against the last release keep working."""

import json
from pathlib import Path
from pkgutil import resolve_name

import pytest

from pipeline.locations import HOME
from pipeline.results.series import Point
from tests.interface.interface import PACKAGES, flags, keys, parameters, rules

RELEASED = json.loads(Path(__file__).with_name("interface.json").read_text(encoding="utf-8"))


# These are set on each object, and cannot be seen on its class.
ON_OBJECTS = (
    "downlink.acquisition:Acquisition.",
    "downlink.link:Link.groups",
    "downlink.link:Link.precode",
)
CHANGED = ("pipeline.results.series:Point",)  # it takes *values, and has a test of its own


def broken(old, new):
    """What a call that fitted the `old` parameters would meet in the `new` ones."""
    old_names, new_names = ([word.partition("=")[0] for word in words] for words in (old, new))
    by_position = [name for name in old_names[: _keywords_from(old)] if name != "self"]
    now = [name for name in new_names[: _keywords_from(new)] if name != "self"]
    if now[: len(by_position)] != by_position:
        yield f"takes {now} by position"
    has_rest = any(name.startswith("**") for name in new_names)
    for word, name in zip(old, old_names, strict=True):
        if name not in (*new_names, "*", "self") and not has_rest:
            yield f"lacks {name}"
        elif "=" in word and name in new_names and word not in new and not word.endswith("..."):
            yield f"changed the default of {word}"
    for word in new:
        if "=" not in word and word[0] != "*" and word not in (*old, "self"):
            yield f"needs {word}"


def _keywords_from(words):
    return next((place for place, word in enumerate(words) if word[0] == "*"), len(words))


def test_the_comparison_tells_a_break_from_an_addition():
    assert not list(broken(["a", "b=1"], ["a", "b=1", "c=2", "*", "d=3"]))
    for new in (["b", "a"], ["a"], ["a", "b=2"], ["a", "*", "b=1"], ["a", "b=1", "*", "c"]):
        assert list(broken(["a", "b=1"], new))


@pytest.mark.parametrize("package", PACKAGES)
def test_every_name_can_be_imported_and_called_as_before(package):
    faults = []
    for name, old in RELEASED["names"].items():
        if name.startswith(package) and not name.startswith(ON_OBJECTS) and name not in CHANGED:
            try:
                new = parameters(resolve_name(name))
            except (ImportError, AttributeError):
                faults.append(f"{name} is gone")
                continue
            if old is not None and new is not None:
                faults += [f"{name} {f}" for f in broken(old.split(", ") if old else [], new)]
    assert not faults, "\n".join(faults)


def test_a_point_takes_its_released_keys_by_position():
    point = Point("rzf", "dft", 4, 8, "gaussian", "auto", "lloyd", 10, "total", "sum_rate", 20.0)
    assert (point.feedback, point.feedback_bits, point.power_db, point.delay) == (
        "lloyd",
        10,
        20,
        0,
    )


def test_every_flag_and_rule_is_still_there():
    assert set(RELEASED["rules"]) <= set(rules(HOME))
    for command, released in RELEASED["flags"].items():
        assert set(released) <= set(flags()[command])


def test_every_key_keeps_its_default():
    def within(old, new):
        is_section = isinstance(old, dict)
        return (
            all(within(value, new[key]) for key, value in old.items()) if is_section else old == new
        )

    assert within(RELEASED["keys"], keys())
