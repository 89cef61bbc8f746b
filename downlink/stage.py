"""How a stage's function is called: with its fixed arguments, and any others that it names."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from downlink.belief import Belief, for_each_user  # noqa: F401 (released here)
from downlink.checks import checked_array  # noqa: F401 (released here)
from downlink.checks import checked_estimate as checked_statement  # noqa: F401

# The optional arguments by name. Each is a function, so that only those asked for are computed.
StageArguments = dict[str, Callable[[], Any]]
Offers = StageArguments  # its released name


@dataclass(frozen=True)
class Stage:
    """A pilot design, an estimator, a feedback scheme or a precoder.

    The function gets the fixed arguments of its kind in order. It gets an optional argument by
    having a parameter of that name.

    Parameters
    ----------
    function : callable
    is_reference : bool
        Whether this is a precoder that is given the true channels.
    scheme : str, optional
        For feedback in bits, the name of the scheme that learns its codec.
    own_name : str, optional
        The name of a user's own function, which gets copies and has its results checked.

    Examples
    --------
    >>> stage = Stage(lambda antennas, pilots, power: antennas * pilots * power)
    >>> stage(4, 2, offers={"power": lambda: 10, "seed": lambda: 1 / 0})
    80
    """

    function: Callable[..., Any]
    is_reference: bool = False
    scheme: str | None = None
    own_name: str | None = None

    @cached_property
    def parameters(self) -> list[inspect.Parameter]:
        """The parameters of the stage's function."""
        return list(inspect.signature(self.function).parameters.values())

    def takes(self, *names: str) -> bool:
        """Return whether the function has a parameter of one of these names."""
        return any(parameter.name in names for parameter in self.parameters)

    def named_after(self, arguments: int) -> list[str]:
        """Return the parameters that are left once so many are passed by position."""
        return [
            parameter.name
            for place, parameter in enumerate(self.parameters)
            if parameter.kind == parameter.KEYWORD_ONLY
            or (parameter.kind == parameter.POSITIONAL_OR_KEYWORD and place >= arguments)
        ]

    def __call__(self, *arguments: Any, offers: StageArguments) -> Any:
        named = {key: offers[key]() for key in self.named_after(len(arguments)) if key in offers}
        if self.own_name:  # a user's function may write to its arguments
            arguments = tuple(map(_copy, arguments))
            named = {key: _copy(value) for key, value in named.items()}
        return self.function(*arguments, **named)


def _copy(value: Any) -> Any:
    return value.copy() if isinstance(value, np.ndarray) and value.flags.writeable else value
