"""Read the one matrix of a small file, such as a user's pilots."""

from os import PathLike
from pathlib import Path

import numpy as np

from channel_models.errors import InputError
from channel_models.readers import limits
from channel_models.readers.choice import MAX_LISTED, refuse_unreadable
from channel_models.readers.containers import open_tree
from channel_models.readers.variables import Variables, padded

MAX_MATRIX_VALUES = 2**22


def read_matrix(path: str | PathLike[str]) -> np.ndarray:
    """Read the only matrix of a file, such as your own pilots.

    Parameters
    ----------
    path : path
        A MAT, HDF5, NumPy or Octave file. Single numbers in it are ignored.

    Returns
    -------
    (rows, columns) complex
        The matrix as MATLAB or NumPy shows it. A vector becomes a column.

    Examples
    --------
    >>> np.save("pilots.npy", np.eye(8, 2))
    >>> read_matrix("pilots.npy").shape
    (8, 2)
    """
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    with open_tree(Path(path)) as (_, root):
        variables = Variables(root)
        whole = variables.without_parts(variables.numeric.values())
        found = [v for v in whole if len(v.arrays) == 1 < v.size and len(v.first.shape) <= 2]
        if len(found) != 1:
            refuse_unreadable(variables)
            names = ", ".join(variable.name for variable in found[:MAX_LISTED])
            held = f"several matrices ({names})" if found else "no matrix"
            raise InputError(f"holds {held}. Save one matrix alone.")
        array = found[0].first
        limits.check_limit(found[0].name, array.size, MAX_MATRIX_VALUES, "values")
        return array.read().astype(complex).reshape(padded(array.shape, 2))
