"""Open what the user gave: files, a pair of files with one part each, or an array in memory."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from warnings import warn

import numpy as np

from channel_models.errors import InputError
from channel_models.readers.axes import GRID_AXES
from channel_models.readers.companions import is_companion
from channel_models.readers.containers import open_tree
from channel_models.readers.tree import Array, Struct
from channel_models.readers.variables import Variable, Variables, imaginary_names, long_axes


class ReadingWarning(UserWarning):
    """The warning that channels were read, but on a guess or only in part.

    Its message holds the line that settles the matter. `Export.warnings` has the same texts.

    Examples
    --------
    >>> import warnings
    >>> from channel_models import read_channels
    >>> np.save("wide.npy", np.full((100, 4, 8), 1j))
    >>> with warnings.catch_warnings(action="ignore", category=ReadingWarning):
    ...     read_channels("wide.npy", axes="sample, subcarrier, antenna").warnings
    ('wide.npy: only part of array is used: subcarrier 0 of 4, with 25% of its power. ...',)
    """


def array_source(source: Any, axes: Any = None) -> tuple[np.ndarray, Any]:
    """Turn an array that was passed from Python into one that can be saved and read as a file.

    Parameters
    ----------
    source : array_like
        An array, a tensor or nested lists. Masked values become NaN, which marks their samples
        as invalid. Real values stay real, so that the reader can ask where the two parts are.
    axes : sequence of str, optional
        The user's names of the axes.

    Returns
    -------
    values : numpy.ndarray
    axes : sequence of str or None
        The names to read it with. By default, complex arrays of two and of five axes
        are taken for (N, M) and (N, S, F, A, M).

    Examples
    --------
    >>> values, axes = array_source(np.ones((100, 1, 8), complex))
    >>> values.shape, axes
    ((100, 1, 8), ['sample', 'antenna'])
    """
    try:
        values: np.ndarray = np.ma.asarray(source)
    except Exception as error:  # a tensor library may raise anything
        raise InputError(
            f"source: this {type(source).__name__} cannot become a NumPy array ({error}). Convert "
            "it first; for PyTorch, use tensor.detach().cpu().resolve_conj().numpy()."
        ) from None
    if values.dtype.kind not in "iufc" or values.ndim == 0 or values.size == 0:
        raise InputError(
            "source: give a scenario's name, an export's path, channels (N, M) or a Bank."
        )
    if np.ma.is_masked(values):
        values = np.ma.filled(values.astype(np.result_type(values, np.float32)), np.nan)
    lengths = values.shape if values.ndim == 2 else [n for n in values.shape if n > 1]
    if axes is None and values.dtype.kind == "c" and len(lengths) == 2:
        axes = ["sample", "antenna"]
        if lengths[0] < lengths[1]:
            warn(
                f"source: the array is taken for {lengths[0]} samples of {lengths[1]} antennas. "
                "Pass axes=['sample', 'antenna'] if that is right, or else ['antenna', 'sample'].",
                ReadingWarning,
                stacklevel=3,
            )
    elif axes is None and values.dtype.kind == "c" and values.ndim == len(GRID_AXES):
        axes = list(GRID_AXES)
    return np.asarray(values), axes


def paired_files(paths: Sequence[Path]) -> list[tuple[Path, ...]]:
    """Group the files: each alone, but for pairs such as site_real.npy and site_imag.npy."""
    by_name = {str(path).lower(): path for path in paths}
    partners = {
        path: by_name[name]
        for path in paths
        for name in imaginary_names(str(path).lower())
        if name in by_name and _is_real(path) and _is_real(by_name[name])
    }
    taken = set(partners.values())
    return [(p, partners[p]) if p in partners else (p,) for p in paths if p not in taken]


@contextmanager
def open_variables(files: tuple[Path, ...]) -> Iterator[tuple[str, Variables]]:
    """Yield the format's name and the variables of one file, or of a real and an imaginary one."""
    with ExitStack() as stack, np.errstate(all="ignore"):
        container, root = stack.enter_context(open_tree(files[0]))
        if len(files) == 2:
            root = _both(root, stack.enter_context(open_tree(files[1]))[1], files)
            container += f", with {files[1].name}"
        variables = Variables(root)
        if len(files) == 1 and not any(v.is_complex for v in variables.numeric.values()):
            _refuse_one_part(files[0])
        yield container, variables


def _is_real(path: Path) -> bool:
    with open_tree(path) as (_, root):
        return not any(v.is_complex for v in Variables(root).numeric.values())


def _both(real: Struct, imaginary: Struct, files: tuple[Path, ...]) -> Struct:
    """One set of variables, in which an array that both files have is named as two parts."""
    root = imaginary | real
    for name in real.keys() & imaginary.keys():
        node = real[name]
        is_small = isinstance(node, Array) and len(long_axes(node.shape)) < 2 and len(real) > 1
        if not (is_small or is_companion(Variable(name))):
            del root[name]
            stems = [file.stem.replace(".", "_") for file in files]
            is_nameless = name == "array" and stems[0] != stems[1]
            names = stems if is_nameless else (f"{name}_real", f"{name}_imag")
            root |= dict(zip(names, (node, imaginary[name]), strict=True))
    return root


def _refuse_one_part(path: Path) -> None:
    for real, imaginary in ("real", "imag"), ("_re", "_im"):
        for own, other in (real, imaginary), (imaginary, real):
            sibling = path.with_name(path.name.replace(own, other))
            if sibling != path and sibling.is_file():
                raise InputError(
                    f"holds one part of the channels, and {sibling.name} the other. List both."
                )
