"""Geometry of uniform arrays of (rows, columns) elements, half a wavelength apart.

Unless the port order says otherwise, elements are numbered upwards first, then sideways: element e
sits in row e % rows and column e // rows. With two polarisations each element has two ports, and
the ports are the antennas. Everything that depends on the order takes it from `AntennaArray`.
"""

from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from channel_models.errors import InputError, suggest

MAX_ANTENNAS = 4096
POLARISATION, COLUMN, ROW = range(3)
# The nested loops that number the ports, from the outermost to the innermost.
PORT_LOOPS = {
    "polarisation_fastest": (COLUMN, ROW, POLARISATION),  # QuaDRiGa's
    "polarisation_slowest": (POLARISATION, COLUMN, ROW),  # NR's and Sionna's
    "sideways_first": (ROW, COLUMN, POLARISATION),
    "sideways_first_polarisation_slowest": (POLARISATION, ROW, COLUMN),
}
PORT_ORDERS = tuple(PORT_LOOPS)

# What an `array` argument takes: None for a horizontal line, or AntennaArray's first fields.
ArrayLike = Sequence[Any] | None


class AntennaArray(NamedTuple):
    """A uniform rectangular array at the base station, and the order of its antennas.

    Parameters
    ----------
    rows, columns : int
        The number of elements upwards and sideways, half a wavelength apart.
    polarisations : {1, 2}
        The ports of each element. Each port is one antenna.
    port_order : str
        One of `PORT_ORDERS`: how the ports are numbered.

    Examples
    --------
    >>> array = AntennaArray(2, 4, polarisations=2)
    >>> array.antennas, int(array.ports[1, 0, 1])  # second polarisation, first column, second row
    (16, 3)
    """

    rows: int
    columns: int
    polarisations: int = 1
    port_order: str = PORT_ORDERS[0]

    @property
    def antennas(self) -> int:
        """M, the number of ports."""
        return self.rows * self.columns * self.polarisations

    @property
    def ports(self) -> np.ndarray:
        """The antenna's number at each place, in an array (polarisations, columns, rows)."""
        sizes, loops = (self.polarisations, self.columns, self.rows), PORT_LOOPS[self.port_order]
        numbers = np.arange(self.antennas).reshape([sizes[loop] for loop in loops])
        return numbers.transpose(np.argsort(loops))

    @property
    def places(self) -> tuple[np.ndarray, ...]:
        """The polarisation, the column and the row (M,) of each antenna."""
        return np.unravel_index(np.argsort(self.ports, axis=None), self.ports.shape)

    def scenario_lines(self) -> list[str]:
        """Return the lines of a scenario that state this array."""
        lines = [f"array: [{self.rows}, {self.columns}]"]
        if self.polarisations > 1:
            lines.append(f"polarisations: {self.polarisations}")
        if self.polarisations > 1 or self.port_order != PORT_ORDERS[0]:
            lines.append(f"port_order: {self.port_order}")
        return lines


def antenna_array(array: ArrayLike, antennas: int | None = None) -> AntennaArray:
    """Check the description of an array, and return it as an `AntennaArray`.

    Parameters
    ----------
    array : sequence or None
        Rows and columns, optionally followed by polarisations and the port order. None is a
        horizontal line.
    antennas : int, optional
        The number of antennas that the array must have.

    Returns
    -------
    AntennaArray

    Examples
    --------
    >>> antenna_array(None, 32)
    AntennaArray(rows=1, columns=32, polarisations=1, port_order='polarisation_fastest')
    """
    if array is None and antennas is not None:
        return AntennaArray(1, antennas)
    fields = list(array) if array is not None and np.iterable(array) else []
    sizes = fields[:3]
    if not 2 <= len(fields) <= 4 or not all(map(is_count, sizes)):
        raise InputError(
            f"array: {array} is not possible. Give [rows, columns], whole numbers from 1."
        )
    result = AntennaArray(*map(int, sizes), *fields[3:])  # type: ignore[arg-type]
    if result.polarisations > 2:
        raise InputError(f"polarisations: {result.polarisations} is not possible. Give 1 or 2.")
    if result.port_order not in PORT_ORDERS:
        remedy = suggest(str(result.port_order), PORT_ORDERS)
        raise InputError(f"port_order: '{result.port_order}' is unknown. {remedy}")
    if antennas not in (None, result.antennas):
        dual = result.polarisations > 1
        raise InputError(
            f"array: {list(result[:2])}{' with two polarisations' * dual} does not describe "
            f"{antennas} antennas. Give [rows, columns] whose product{', doubled,' * dual} "
            f"is {antennas}."
        )
    if result.antennas > MAX_ANTENNAS:
        raise InputError(
            f"array: {result.antennas} antennas are more than the limit of {MAX_ANTENNAS}. "
            "Use a smaller array."
        )
    # Orders that number this array alike get one name, so that equal arrays compare equal.
    orders = (result._replace(port_order=order) for order in PORT_ORDERS)
    return next(other for other in orders if np.array_equal(other.ports, result.ports))


def is_count(value: Any) -> bool:
    """Return whether a value is a whole number from 1, of any numeric type."""
    return isinstance(value, Real) and 1 <= float(value) < np.inf and value % 1 == 0


def array_shape(array: ArrayLike, antennas: int) -> tuple[int, int]:
    """Return the rows and columns of an array with this many antennas. None is a line.

    Examples
    --------
    >>> array_shape(None, 8)
    (1, 8)
    """
    return antenna_array(array, antennas)[:2]


def element_indices(array: Sequence[Any]) -> tuple[np.ndarray, np.ndarray]:
    """Return the row (M,) and the column (M,) of each antenna.

    Examples
    --------
    >>> element_indices((2, 2))
    (array([0, 1, 0, 1]), array([0, 0, 1, 1]))
    """
    _, column, row = antenna_array(array).places
    return row, column


def dft_beams(array: Sequence[Any]) -> np.ndarray:
    """Return the array's orthogonal DFT beams as the columns of a unitary matrix (M, M).

    Beams are numbered upwards first, then sideways. With two polarisations, the beams [v; v] come
    first and [v; −v] follow, in any port order.

    Parameters
    ----------
    array : sequence
        Rows and columns, optionally followed by polarisations and the port order.

    Examples
    --------
    >>> beams = dft_beams((2, 4))
    >>> np.allclose(beams.conj().T @ beams, np.eye(8))
    True
    """
    checked = antenna_array(array)
    shape = checked.ports.shape
    beams = np.unravel_index(np.arange(checked.antennas), shape)
    cycles = sum(
        np.outer(place, beam) / size
        for place, beam, size in zip(checked.places, beams, shape, strict=True)
    )
    return np.exp(-2j * np.pi * cycles) / np.sqrt(checked.antennas)
