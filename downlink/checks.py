"""Checks of what users' own stages return. Each message starts with the `subject` given."""

from math import prod
from typing import Any

import numpy as np

from channel_models.errors import InputError
from downlink.belief import Estimate, for_each_user
from downlink.random_streams import FIRST_TRAINING_SETUP


def subject(key: str, name: str | None, setup: Any, power: float) -> str:
    """Return the start of a message that says whose result is faulty, and where."""
    is_training = setup.index >= FIRST_TRAINING_SETUP
    where = "on training channels" if is_training else f"in setup {setup.index}"
    return f"{key}: the result of {name} {where} at {10 * np.log10(power):g} dB"


def checked_array(result: Any, shapes: list[tuple[int, ...]], subject: str) -> np.ndarray:
    """Return a result as finite complex numbers of one of the shapes, or refuse it."""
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


def checked_estimate(result: Any, shape: tuple[int, ...], subject: str) -> Estimate:
    """Return the mean that a user's stage gave, and its covariance if it gave one.

    The `shape` of the mean is (R, M, K), or (R, F, A, M, K) from a stage that takes the grid.
    """
    mean, covariance = result if isinstance(result, tuple) and len(result) == 2 else (result, None)
    mean = checked_array(mean, [shape], subject)
    if covariance is None:
        return mean, None
    users, batch = shape[-1], shape[: 1 if len(shape) == 3 else 2]
    antennas = prod(shape[len(batch) : -1])
    square = (antennas, antennas)
    subject = subject.replace("the result", "the error covariance", 1)
    covariance = checked_array(
        covariance, [square, (users, *square), (*batch, users, *square)], subject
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
