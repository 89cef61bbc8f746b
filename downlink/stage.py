"""What all stages have in common: how they are called, and the belief that they hand on."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from channel_models.errors import InputError

# Values that a stage may ask for by the name of a parameter. Each is computed only if asked for.
Offers = Mapping[str, Callable[[], Any]]


@dataclass(frozen=True)
class Stage:
    """A function, which gets its kind's arguments in order and any offer that it names.

    is_reference  a precoder that is given the true channels
    scheme        a feedback stage's way to learn its codec
    own_name      set for a user's function, which gets copies and has its results checked
    """

    function: Callable[..., Any]
    is_reference: bool = False
    scheme: str | None = None
    own_name: str | None = None

    @cached_property
    def parameters(self) -> list[inspect.Parameter]:
        return list(inspect.signature(self.function).parameters.values())

    def takes(self, *names: str) -> bool:
        return any(parameter.name in names for parameter in self.parameters)

    def named_after(self, arguments: int) -> list[str]:
        """The parameters that are left to be passed by name."""
        return [
            parameter.name
            for place, parameter in enumerate(self.parameters)
            if parameter.kind == parameter.KEYWORD_ONLY
            or (parameter.kind == parameter.POSITIONAL_OR_KEYWORD and place >= arguments)
        ]

    def __call__(self, *arguments: Any, offers: Offers) -> Any:
        named = {key: offers[key]() for key in self.named_after(len(arguments)) if key in offers}
        if self.own_name:  # a user's function may write to its arguments
            arguments = tuple(map(_copy, arguments))
            named = {key: _copy(value) for key, value in named.items()}
        return self.function(*arguments, **named)


def _copy(value: Any) -> Any:
    return value.copy() if isinstance(value, np.ndarray) and value.flags.writeable else value


@dataclass(frozen=True)
class Belief:
    """The mean (R, M, K) of the channels, and the covariance (K, M, M) or (R, K, M, M) about it.

    Feedback spends no bit on a channel's common phase, so after it the belief `is_phase_free`.
    """

    mean: np.ndarray
    covariance: np.ndarray
    is_phase_free: bool = False

    def __getitem__(self, realizations: slice) -> "Belief":
        is_shared = self.covariance.ndim == 3
        covariance = self.covariance if is_shared else self.covariance[realizations]
        return replace(self, mean=self.mean[realizations], covariance=covariance)


def checked_array(result: Any, shapes: list[tuple[int, ...]], subject: str) -> np.ndarray:
    """A stage's result as finite complex numbers. `subject` starts the message if it is not."""
    try:
        values = np.asarray(result, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(f"{subject} is no array of numbers. Return one of {shapes[0]}.") from None
    if values.shape not in shapes:
        wanted = " or ".join(map(str, dict.fromkeys(shapes)))
        raise InputError(f"{subject} has shape {values.shape}. It must be {wanted}.")
    if not np.isfinite(values).all():
        raise InputError(f"{subject} holds NaN or infinity. Mend it, or leave out this power.")
    return values


def checked_statement(
    result: Any, shape: tuple[int, ...], subject: str
) -> tuple[np.ndarray, np.ndarray | None]:
    """The mean (R, M, K) that a user's stage returned, and its covariance if it stated one."""
    mean, covariance = result if isinstance(result, tuple) and len(result) == 2 else (result, None)
    mean = checked_array(mean, [shape], subject)
    if covariance is None:
        return mean, None
    count, antennas, users = shape
    square = (antennas, antennas)
    subject = subject.replace("the result", "the error covariance", 1)
    covariance = checked_array(
        covariance, [square, (users, *square), (count, users, *square)], subject
    )
    slack = 1e-5 * np.abs(covariance).max((-2, -1), keepdims=True) + 1e-12
    try:
        np.linalg.cholesky(covariance + slack * np.eye(antennas))
        is_covariance = (np.abs(covariance - covariance.conj().mT) <= slack).all()
    except np.linalg.LinAlgError:
        is_covariance = False
    if not is_covariance:
        raise InputError(
            f"{subject} is not Hermitian and positive semidefinite. Mend it, or return the "
            "estimates alone to have it measured."
        )
    return mean, for_each_user(covariance, users)


def for_each_user(covariance: np.ndarray, users: int) -> np.ndarray:
    """One covariance (M, M) for all becomes (K, M, M)."""
    return np.repeat(covariance[None], users, axis=0) if covariance.ndim == 2 else covariance
