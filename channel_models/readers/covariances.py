"""Read a user's own covariances as a bank."""

from dataclasses import replace
from math import prod
from pathlib import Path

import numpy as np

from channel_models import bank
from channel_models.arrays import MAX_ANTENNAS
from channel_models.bank import Bank
from channel_models.covariance import Covariances, LowRank
from channel_models.errors import InputError
from channel_models.hermitian import hermitian_part, map_eigenvalues
from channel_models.readers import limits
from channel_models.readers.choice import narrow, only_candidate, refuse_unreadable
from channel_models.readers.companions import find_beside
from channel_models.readers.containers import open_tree
from channel_models.readers.sources import Source, expand_sources
from channel_models.readers.tree import Array, Shape
from channel_models.readers.variables import Variable, Variables, padded
from channel_models.storage import stored_kind

WEIGHT_NAMES = ("weights", "weight", "priors", "prior", "probabilities", "pi", "w")
# Relative to a matrix's norm; wide enough for matrices that were computed in single precision.
TOLERANCE = 1e-5
# Powers are given relative to the noise, for channels of about unit gain.
PLAUSIBLE_GAIN_DB = 30.0
LAYOUTS = "Save the covariances as J x M x M, as M x M x J or in a cell."


def read_covariances(source: Source, variable: str | None = None) -> Bank:
    """Read your own covariance matrices as a bank.

    Each matrix must be Hermitian and positive semidefinite up to rounding, which is removed.
    Weights come from a variable such as `weights` or else are equal, and are scaled to sum to 1.
    A mean gain per antenna more than 30 dB from 1 shows that path gain was left in. One factor
    then brings it to 1, and the bank's attribute `scaled_by_db` records that.

    Parameters
    ----------
    source : path or list of paths
        Files that hold (J, M, M) or (M, M, J) values, one (M, M) matrix, or a cell of these.
    variable : str, optional
        The variable that holds the matrices. By default, the only one that can.

    Returns
    -------
    Bank

    Examples
    --------
    >>> np.save("covariances.npy", [np.eye(4), 2 * np.eye(4)])
    >>> read_covariances("covariances.npy").weights
    array([0.5, 0.5])
    """
    paths = expand_sources(source)
    parts = [_read_file(path, variable) for path in paths]
    for path, part in zip(paths, parts, strict=True):
        if part.antennas != parts[0].antennas:
            raise InputError(
                f"{path}: has {part.antennas} antennas, and {paths[0]} has {parts[0].antennas}. "
                "Give each array size a scenario of its own."
            )
        if part.factors and len(parts) > 1:
            raise InputError(f"{path}: a bank of {part.grid} cannot be pooled. Name it alone.")
    name = paths[0].name
    return _at_unit_gain(_pooled(parts, name) if len(parts) > 1 else parts[0], name)


def _pooled(parts: list[Bank], first: str) -> Bank:
    size = sum(prod(part.covariances.shape) for part in parts)
    limits.check_limit(f"the bank that begins with {first}", size, limits.MAX_VALUES, "values")
    return Bank(
        np.concatenate([np.asarray(part.covariances) for part in parts]),
        np.concatenate([part.weights for part in parts]),
        {"description": f"{len(parts)} files, the first being {first}"},
    )


def _at_unit_gain(found: Bank, name: str) -> Bank:
    """The bank with weights that sum to 1, and rescaled if path gain was left in."""
    found = replace(found, weights=found.weights / found.weights.sum())
    gain = float(found.mean_covariance().trace().real) / found.antennas
    if abs(gain_db := 10 * np.log10(gain)) <= PLAUSIBLE_GAIN_DB:
        return found
    note = f"{found.attributes.get('description', name)}, scaled by {-gain_db:+.1f} dB"
    attributes = found.attributes | {"description": note, "scaled_by_db": float(-gain_db)}
    stored, on_grid = found.covariances, found.factors
    if on_grid and on_grid.space.ndim == 3:  # the other factors have unit gain
        on_grid = replace(on_grid, space=on_grid.space / gain)
    if isinstance(stored, LowRank):
        stored = LowRank(stored.factors / gain**0.5, stored.floors / gain)
    else:
        stored = stored / gain
    return Bank(stored, found.weights, attributes, factors=on_grid)


def _read_file(path: Path, name: str | None) -> Bank:
    own = bank.read_bank(path) if stored_kind(path) == bank.KIND else None
    if own is not None and (isinstance(own.covariances, LowRank) or (own.factors and not name)):
        return own
    with open_tree(path) as (container, root):
        variables = Variables(root)
        _check_version(variables, name)
        covariances: Covariances
        if name is None and is_low_rank(variables):
            variable = variables.numeric["factors"]
            covariances = _read_low_rank(variable, variables.numeric["floors"])
        else:
            variable = _choose(variables, name)
            covariances = _read_dense(variable)
        weights, origin = _read_weights(variables, variable, len(covariances))
    description = f"{path.name} ({container}): {variable}, {origin}"
    return Bank(covariances, weights, own.attributes if own else {"description": description})


def is_low_rank(variables: Variables) -> bool:
    """Return whether these are the variables of a low-rank bank that was written for MATLAB."""
    return {"factors", "floors", "format_version"} <= set(variables.numeric)


def _read_low_rank(factors: Variable, floors: Variable) -> LowRank:
    limits.check_limit(factors.name, factors.first.shape[0], MAX_ANTENNAS, "antennas")
    stack = factors.first.read().astype(complex).reshape(padded(factors.first.shape, 3))
    levels = floors.first.read().real.ravel()
    is_finite = np.isfinite(stack).all() and np.isfinite(levels).all()
    if stack.shape[2:] != levels.shape or not (is_finite and stack.any() and levels.min() >= 0):
        raise InputError(
            "factors must be M x rank x J, and floors J numbers that are not negative, all finite. "
            "Write the bank again."
        )
    return LowRank(np.ascontiguousarray(np.moveaxis(stack, 2, 0)), levels)


def _read_dense(variable: Variable) -> np.ndarray:
    limits.check_limit(variable.name, variable.size, limits.MAX_VALUES, "values")
    stacks = [_read_stack(array, variable) for array in variable.arrays.values()]
    if len({stack.shape[1:] for stack in stacks}) > 1:
        raise InputError(f"the matrices of {variable.name} differ in size. Save one size.")
    return _checked(np.concatenate(stacks), variable.name)


def _check_version(variables: Variables, name: str | None) -> None:
    """Refuse a bank that was written for MATLAB, if it cannot be read back whole."""
    version = variables.numeric.get("format_version")
    if version is None or "attributes" not in variables.others:
        return
    if version.first.read().max() > bank.FORMAT_VERSION:
        raise InputError(
            f"has a format version above {bank.FORMAT_VERSION}, the newest that this release "
            "reads. Upgrade fdd-precoding."
        )
    if "grid" in variables.numeric and name is None:
        raise InputError("is MATLAB's copy of a bank on a grid. Name the bank's HDF5 file instead.")


def _choose(variables: Variables, name: str | None) -> Variable:
    exact, within = narrow(variables, name)
    if exact is not None:
        return exact
    candidates = list(filter(is_square, variables.without_parts(within)))
    if not candidates:
        refuse_unreadable(variables)
        raise InputError(f"holds no square matrices. {LAYOUTS}")
    return only_candidate(candidates, "covariances")


def is_square(variable: Variable) -> bool:
    """Return whether each of a variable's arrays is a square matrix or a stack of them."""
    return all(_matrix_axes(_without_parts(array)) for array in variable.arrays.values())


def _part_axis(array: Array) -> int | None:
    """The axis of length 2 that holds real and imaginary parts, in a real 4-D array."""
    if array.is_complex or len(array.shape) != 4:
        return None
    fitting = [
        axis
        for axis, length in enumerate(array.shape)
        if length == 2 and _matrix_axes(array.shape[:axis] + array.shape[axis + 1 :])
    ]
    return fitting[0] if len(fitting) == 1 else None


def _without_parts(array: Array) -> Shape:
    part = _part_axis(array)
    return tuple(length for axis, length in enumerate(array.shape) if axis != part)


def _matrix_axes(shape: Shape) -> list[int]:
    """Where a matrix's two neighbouring axes can start, among the axes longer than 1."""
    long = [length for length in shape if length > 1]
    if len(long) not in (2, 3):
        return []
    return [axis for axis in range(len(long) - 1) if long[axis] == long[axis + 1]]


def _read_stack(array: Array, variable: Variable) -> np.ndarray:
    """Return the matrices as (J, M, M). Rows and columns never swap, which would conjugate them."""
    starts = _matrix_axes(_without_parts(array))
    if not starts:
        raise InputError(f"{variable} is not square matrices. {LAYOUTS}")
    values = array.read()
    if (part := _part_axis(array)) is not None:
        values = values.take(0, part) + 1j * values.take(1, part)
    values = values.squeeze().astype(complex)
    limits.check_limit(variable.name, values.shape[1], MAX_ANTENNAS, "antennas")
    if values.ndim == 2:
        return values[None]
    stacks = [values if start == 1 else np.moveaxis(values, 2, 0) for start in starts]
    # With J = M the Hermitian reading is the right one; on a tie, the language's custom decides.
    customary_first = stacks if array.column_major else stacks[::-1]
    return min(customary_first, key=lambda stack: max(_asymmetry(stack).max(), TOLERANCE))


def _asymmetry(covariances: np.ndarray) -> np.ndarray:
    """‖C - Cᴴ‖ / ‖C‖ for each matrix."""
    with np.errstate(invalid="ignore", over="ignore"):
        error = np.linalg.norm(covariances - covariances.conj().mT, axis=(1, 2))
        return error / np.maximum(np.linalg.norm(covariances, axis=(1, 2)), np.finfo(float).tiny)


def _checked(covariances: np.ndarray, name: str) -> np.ndarray:
    """Refuse matrices (J, M, M) that are no covariances, and remove rounding from the others."""

    def refuse(faulty: np.ndarray, problem: str, remedy: str) -> None:
        if faulty.any():
            raise InputError(
                f"{faulty.sum()} of the {len(faulty)} matrices of {name} {problem}, first number "
                f"{faulty.argmax() + 1} (counted from 1). {remedy}"
            )

    refuse(~np.isfinite(covariances.sum(axis=(1, 2))), "hold NaN or infinity", "Remove them.")
    refuse(np.abs(covariances).max(axis=(1, 2)) == 0, "are all zero", "Remove them.")
    advice = "A covariance is the mean of h times its conjugate transpose."
    refuse(_asymmetry(covariances) > TOLERANCE, "are not Hermitian", advice)
    covariances = hermitian_part(covariances)
    eigenvalues = np.linalg.eigvalsh(covariances)
    lowest = eigenvalues[:, 0] / np.abs(eigenvalues).max(axis=1)
    refuse(lowest < -TOLERANCE, "are not positive semidefinite", advice)
    for index in np.flatnonzero(lowest < -1e-12):
        covariances[index] = map_eigenvalues(covariances[index], lambda values: values.clip(0))
    return covariances


def _read_weights(variables: Variables, main: Variable, count: int) -> tuple[np.ndarray, str]:
    stored = find_beside(variables, main, WEIGHT_NAMES)
    if stored is None:
        return np.ones(count), "equal weights"
    if stored.size == count:
        weights = np.concatenate([array.read().ravel("F") for array in stored.arrays.values()])
        if np.isfinite(weights).all() and weights.min() >= 0 and weights.any():
            return weights, f"weights from {stored.name}"
    raise InputError(
        f"{stored} must hold {count} weights, one for each "
        "covariance, none negative and not all zero. Correct or rename it."
    )
