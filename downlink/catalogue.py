"""The kinds of stage that take users' own functions, and how a name becomes a stage."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from channel_models.errors import InputError
from downlink.settings import Settings
from downlink.stage import Stage
from downlink.stages.estimation import ESTIMATORS, GENIE
from downlink.stages.feedback import ANALOG, FEEDBACK
from downlink.stages.pilots import NO_PILOTS, PILOT_DESIGNS
from downlink.stages.precoding import OPTIONS, PRECODER_STAGES

# By kind, then by name.
OwnFunctions = Mapping[str, Mapping[str, Callable[..., Any]]]
_CELL = ("bank", "training", "array", "rng", "grid", "history", "delay")


@dataclass(frozen=True)
class Kind:
    """One of the four kinds of stage.

    Parameters
    ----------
    table : mapping
        The built-in stages by name.
    arguments : tuple of str
        The arguments that every function of this kind gets, in order.
    offers : tuple of str
        The optional arguments that a user's function may ask for by name.
    bypass : Stage
        What stands in where a link has no stage of this kind.

    Examples
    --------
    >>> KINDS["estimator"].arguments
    ('observations', 'pilots', 'power')
    """

    table: Mapping[str, Stage]
    arguments: tuple[str, ...]
    offers: tuple[str, ...]
    bypass: Stage

    def stage(self, name: str | None, own: Mapping[str, Callable[..., Any]]) -> Stage:
        """Return the stage of this name. A user's own wins, so a new built-in breaks no study."""
        if name is None:
            return self.bypass
        return Stage(own[name], own_name=name) if name in own else self.table[name]

    def check(self, function: Callable[..., Any], name: str) -> None:
        """Refuse a function that the link could not call."""
        try:
            named = Stage(function).named_after(len(self.arguments))
            offered = dict.fromkeys(key for key in named if key in self.offers)
            inspect.signature(function).bind(*self.arguments, **offered)
        except (TypeError, ValueError):
            raise InputError(
                f"{name} must take ({', '.join(self.arguments)}). Other parameters need a "
                f"default, or one of these names: {', '.join(self.offers)}."
            ) from None


KINDS = {
    "pilot_design": Kind(
        PILOT_DESIGNS,
        ("antennas", "pilots"),
        ("power", "covariances", "users", "seed", *_CELL),
        NO_PILOTS,
    ),
    "estimator": Kind(
        ESTIMATORS, ("observations", "pilots", "power"), ("covariances", *_CELL), GENIE
    ),
    "feedback": Kind(
        FEEDBACK,
        ("estimates", "bits"),
        ("error_cov", "observations", "pilots", "power", *_CELL),
        ANALOG,
    ),
    "precoder": Kind(
        PRECODER_STAGES,
        ("estimates", "error_cov", "power"),
        (*OPTIONS, "power_limit", "rng"),
        PRECODER_STAGES["matched_filter"],
    ),
}


def stages_of(settings: Settings, own: OwnFunctions | None) -> dict[str, Stage]:
    """Return by kind the stages that the settings name."""
    return {
        key: kind.stage(getattr(settings, key), (own or {}).get(key, {}))
        for key, kind in KINDS.items()
    }
