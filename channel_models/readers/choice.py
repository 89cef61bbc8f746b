"""Decide which variable holds the channels, or refuse with the lines that would."""

import json
import re
from collections.abc import Sequence
from typing import Any

from channel_models.errors import InputError
from channel_models.readers.companions import is_companion, is_of_rays
from channel_models.readers.variables import Variable, Variables

MAX_LISTED = 8


Option = dict[str, Any]  # scenario keys that are offered together


class NeedsSetting(InputError):
    """The error for a file that can be read once the user adds a setting to the scenario.

    Each of `options` holds keys that settle the question, and `lines` holds the same as YAML.
    """

    def __init__(self, problem: str, options: Sequence[Option], note: str = "") -> None:
        self.problem, self.options, self.note = problem, list(options[:MAX_LISTED]), note
        self.lines = ["\n".join(yaml_lines(option)) for option in self.options]
        listed = " or ".join(f"`{lines}`".replace("\n", "` with `") for lines in self.lines)
        super().__init__(f"{problem} Add {listed}.{note}")

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return InputError, self.args


def yaml_lines(settings: Option) -> list[str]:
    """Return the lines of a scenario that hold these settings, but for the empty ones."""
    return [f"{key}: {_yaml(value)}" for key, value in settings.items() if value]


def _yaml(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_yaml, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_yaml(key)}: {_yaml(x)}' for key, x in value.items())}}}"
    return yaml_text(value) if isinstance(value, str) else json.dumps(value)


def yaml_text(text: str) -> str:
    """Return text as a YAML value, in quotes unless it is plainly a name."""
    is_plain = re.fullmatch(r"[A-Za-z_/][\w.+/-]*( [\w.+-]+)?", text)
    is_keyword = text.lower() in ("y", "n", "yes", "no", "on", "off", "true", "false", "null")
    return text if is_plain and not is_keyword else json.dumps(text, ensure_ascii=False)


def choose_variable(variables: Variables, name: str | None) -> Variable:
    """Return the named variable, or else the only one that can hold channels."""
    exact, within = narrow(variables, name)
    if exact is not None:
        return exact
    whole = variables.without_parts(within)
    eligible = [v for v in whole if not (is_companion(v) or is_of_rays(v, variables))]
    native = [v for v in eligible if v.is_complex]
    real = [v for v in eligible if not v.is_complex and ".par." not in v.name]
    # A complex number or vector beside a matrix is a setting, not a set of channels.
    for candidates in (
        [v for v in native if v.rank > 1] + [v for v in real if v.part_axes],
        [v for v in native if v.rank == 1],
    ):
        if candidates:
            return only_candidate(candidates, "channels")
    refuse_unreadable(variables)
    # Real arrays with a size of their own for each user are lists of rays.
    if candidates := [v for v in real if v.even_axes and len(v.shapes) == 1]:
        return max(candidates, key=lambda variable: variable.size)
    raise no_channels(within)


def no_channels(variables: Sequence[Variable]) -> InputError:
    """Return the error for a file in which none of these variables can be the channels."""
    held = [str(variable) for variable in variables[:MAX_LISTED]]
    return InputError(
        f"holds no complex array of channels (arrays: {', '.join(held) or 'none'}). If two are "
        "the real and imaginary parts, add `variable: REAL+IMAG`; if one holds both, name it and "
        "its `axes`; otherwise export the complex channels."
    )


def real_only(variable: Variable) -> InputError:
    """Return the error for a real variable whose imaginary parts are nowhere to be found."""
    return InputError(
        f"{variable} is real, and channels are complex. Name both "
        "parts with `variable: REAL+IMAG`, or name the axis that holds them in `axes`: complex, "
        "antenna_halves or antenna_pairs."
    )


def only_candidate(candidates: list[Variable], what: str) -> Variable:
    """Return the one candidate, or ask which of several holds `what`, such as "channels".

    Numbered variables such as `user_*` are gathered only when the user says so.
    """
    if len(candidates) == 1 and "*" not in candidates[0].name:
        return candidates[0]
    candidates = sorted(candidates, key=_listing_order)
    shapes = ", ".join(map(str, candidates[:MAX_LISTED]))
    raise NeedsSetting(
        f"several variables could hold the {what}: {shapes}.",
        [{"variable": variable.name} for variable in candidates],
    )


def _listing_order(variable: Variable) -> int:
    """Many numbered variables are likely one set, and a few likely alternatives."""
    if "*" not in variable.name:
        return 1
    return 0 if len(variable.made_from) >= MAX_LISTED else 2


def refuse_unreadable(variables: Variables) -> None:
    """Raise an error if the file has a variable that may hide channels but cannot be read."""
    for name, other in variables.others.items():
        if other.remedy:
            raise InputError(f"{name} is {other.kind}. {other.remedy}")


def narrow(variables: Variables, name: str | None) -> tuple[Variable | None, list[Variable]]:
    """Return the variable that a name means, or else None and the variables to choose from.

    A struct's name leaves its fields, and a field's name the structs that have it. One part's
    name, or the stem of both (H for H_re and H_im), leaves the pair.
    """
    every = list(variables.numeric.values())
    if name is None:
        return None, every
    wanted = name.strip("/").replace("/", ".")
    within = [v for v in every if "+" in v.name and "*" not in v.name and wanted in v.made_from]
    if not within and wanted not in variables.numeric:
        text = re.escape(wanted)
        related = re.compile(rf"{text}(\..*|(?i:_?(real|re|r))\+.*)|.*\.{text}")
        within = [variable for variable in every if related.fullmatch(variable.name)]
        within = within if "+" not in wanted else []
    return (None, within) if within else (variables.find(name, "variable"), [])
