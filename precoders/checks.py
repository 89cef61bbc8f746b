"""Arguments are checked here, because the kernels trust them."""

import math
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

POWERS = 1e-30, 1e30
# Rounding errors up to this share of the noise move the rates by about a thousandth.
_AUDIBLE = 0.5
_COMPLEX = np.dtype(np.complex128)


def is_ready(values: Any) -> bool:
    """Return whether a kernel can read these values as they are."""
    return type(values) is np.ndarray and values.dtype == _COMPLEX and values.flags.carray


def _complex_array(name: str, values: ArrayLike) -> np.ndarray:
    try:
        if values is None:
            raise TypeError("it is None.")
        return values if is_ready(values) else np.require(values, _COMPLEX, ["C", "A", "W", "E"])  # type: ignore[return-value]
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None


def _not_finite(name: str) -> ValueError:
    return ValueError(f"{name} holds NaN, infinite or overflowing values. Remove them.")


def _finite_array(name: str, values: ArrayLike) -> np.ndarray:
    array = _complex_array(name, values)
    if not math.isfinite(np.vdot(array, array).real):
        raise _not_finite(name)
    return array


def matrices(name: str, values: ArrayLike, like: np.ndarray | None = None) -> np.ndarray:
    """Check channels or precoders (M, K) or (R, M, K), which must have the shape of `like`."""
    array = _finite_array(name, values)
    if array.ndim not in (2, 3) or 0 in array.shape[-2:]:
        raise ValueError(f"{name} has shape {array.shape}; it must be (M, K) or (R, M, K).")
    if like is not None and array.shape != like.shape:
        raise ValueError(f"{name} has shape {array.shape}; it must be {like.shape}.")
    return array


def covariances(values: ArrayLike | None, estimates: np.ndarray, power: float = 0.0) -> np.ndarray:
    """Check error covariances. They come back as (1, K, M, M) if shared, else (R, K, M, M).

    None stands for zeros. `power` is the largest at which their precision must do.
    """
    from precoders.kernels.screening import NOT_COVARIANCES, NOT_FINITE, screen

    *batch, antennas, users = estimates.shape
    shared = (users, antennas, antennas)
    if values is None:
        return np.zeros((1, *shared), _COMPLEX)
    array = _complex_array("error_cov", values)
    _check_shape(
        array, shared, batch, f"estimates of shape {estimates.shape}, one column per user,"
    )
    array = array.reshape(-1, *shared)
    flaw = screen(array)
    if flaw == NOT_FINITE:
        raise _not_finite("error_cov")
    if flaw == NOT_COVARIANCES:
        raise ValueError("error_cov must hold Hermitian, positive semidefinite matrices.")
    if array.base is not values:
        _check_precision(array, np.asarray(values).dtype, power)
    return array


def user_matrices(name: str, values: ArrayLike, like: np.ndarray | None = None) -> np.ndarray:
    """Check matrices (K, M, N) or (R, K, M, N). Only N may differ from that of `like`."""
    array = _finite_array(name, values)
    if array.ndim not in (3, 4) or 0 in array.shape[-3:]:
        raise ValueError(
            f"{name} has shape {array.shape}; it must be (K, M, N) or (R, K, M, N), a matrix for "
            "each user with a row for each antenna of the base station."
        )
    if like is not None and array.shape[:-1] != like.shape[:-1]:
        wanted = ", ".join(map(str, like.shape[:-1]))
        raise ValueError(f"{name} has shape {array.shape}; it must be ({wanted}, D) for D streams.")
    return array


def block_covariances(
    values: ArrayLike | None, estimates: np.ndarray, power: float = 0.0
) -> np.ndarray | None:
    """Check error covariances (K, N, N, M, M) or (R, K, N, N, M, M). Zeros become None."""
    if values is None:
        return None
    *batch, users, antennas, size = estimates.shape
    shared, array = (users, size, size, antennas, antennas), _finite_array("error_cov", values)
    _check_shape(array, shared, batch, f"estimates of shape {estimates.shape}")
    # The diagonals and the first rows show swapped axes and square roots.
    variances = np.einsum("...aamm->...am", array).real
    slack = 1e-4 * variances.max(initial=0) + 1e-12
    mirrored = array[..., 0, :] - array[..., 0].swapaxes(-3, -2).conj()
    if variances.min(initial=0) < -slack or np.abs(mirrored).max(initial=0) > slack:
        raise ValueError(
            "error_cov must hold covariances: block [k, a, b] is the conjugate transpose of block "
            "[k, b, a], and the blocks [k, a, a] are positive semidefinite."
        )
    if array is not values:
        own = np.einsum("...aamn->...amn", array).reshape(-1, size, antennas, antennas)
        _check_precision(own, np.asarray(values).dtype, power)
    return array if variances.any() else None


def _check_shape(array: np.ndarray, shared: tuple[int, ...], batch: list[int], given: str) -> None:
    if array.shape not in (shared, (*batch, *shared)):
        other = f" or {(*batch, *shared)}" if batch else ""
        raise ValueError(f"error_cov has shape {array.shape}; {given} need {shared}{other}.")


def _check_precision(error_cov: np.ndarray, given: np.dtype, power: float) -> None:
    """Refuse covariances whose rounding would pass for an error that the users can hear.

    Rounding moves the eigenvalues by about ε times the largest entry. That matters where it rivals
    both the smallest eigenvalue and the noise, 1 / power, and nothing brings the lost digits back.
    """
    if given.kind not in "fc" or np.finfo(given).bits >= 64:
        return
    rounding = float(np.finfo(given).eps) * error_cov.diagonal(0, 2, 3).real.max(2)
    audible = rounding * power > _AUDIBLE
    lowest = np.linalg.eigvalsh(error_cov[audible])[:, 0]
    if (blurred := rounding[audible][lowest < 10 * rounding[audible]]).size:
        precision = "single" if np.finfo(given).bits == 32 else "half"
        raise ValueError(
            f"error_cov is in {precision} precision ({given}), which blurs its small eigenvalues: "
            f"rates hold up to {10 * np.log10(_AUDIBLE / blurred.max()):.0f} dB, and the power is "
            f"{10 * np.log10(power):.0f} dB. Compute it in double precision from the start."
        )


def real_number(name: str, value: Any, least: float, most: float = math.inf) -> float:
    """Return the argument `name` as a float, or refuse it if it lies outside the bounds."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not least <= number <= most:
        raise ValueError(f"{name} is {value!r}; it must be a number from {least:g} to {most:g}.")
    return number


def power(value: Any) -> float:
    """Return a linear transmit power as a float, or refuse it."""
    return real_number("power (linear, not dB)", value, *POWERS)


def whole_number(name: str, value: Any, least: int) -> int:
    """Return the argument `name` as an int, or refuse it if it is none or too small."""
    if not hasattr(value, "__index__") or not least <= operator.index(value) < 2**62:
        raise ValueError(f"{name} is {value!r}; it must be a whole number of at least {least}.")
    return operator.index(value)


def user_weights(values: ArrayLike | None, users: int) -> np.ndarray:
    """Check weights (K,), and scale the largest to 1, which changes no optimum."""
    if values is None:
        return np.ones(users)
    weights = np.asarray(values, np.float64)
    if weights.shape != (users,) or not (weights.min() >= 0 and 0 < weights.max() < np.inf):
        raise ValueError(f"weights must be {users} numbers, none negative and not all zero.")
    return weights / weights.max()
