"""What a file's small variables say about its channels: counts, and the shape of the array."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from channel_models.arrays import MAX_ANTENNAS, PORT_ORDERS, AntennaArray, antenna_array
from channel_models.errors import InputError
from channel_models.readers.variables import Variables

# Patterns for names in lower case and without underscores, such as num_tx_ant or nUsers.
COUNT = "(n|no|num|number|numberof|numof)"
COUNT_NAMES = {
    "antenna": f"{COUNT}?(tx|bs)?ant(ennas?)?|{COUNT}(t|tx|elements)",
    "sample": f"{COUNT}?(users?|ues?|samples|drops|realizations|realisations)",
    "subcarrier": f"{COUNT}?subcarriers?|{COUNT}(sc|carriers|freq)",
    "path": f"{COUNT}(paths?|taps)",
    "snapshot": f"{COUNT}?snapshots",
    "receiver": f"{COUNT}?receiveantennas",
}


def stated_counts(variables: Variables) -> dict[str, set[float]]:
    """Return, for each kind of axis, the numbers that are named like its length, as num_tx is."""
    counts = {
        name: {values.item() for values in _named(variables, pattern, 1)}
        for name, pattern in COUNT_NAMES.items()
    }
    counts["antenna"] |= {array.antennas for array in _arrays(variables)}
    return counts


def stated_array(variables: Variables, antennas: int) -> AntennaArray | None:
    """Return the array that the file states, if it has this many antennas."""
    return next((array for array in _arrays(variables) if array.antennas == antennas), None)


def _arrays(variables: Variables) -> Iterator[AntennaArray]:
    """From `array` and `polarisations`, or from the `element_position` of QuaDRiGa's antennas."""
    polarisations = next(_named(variables, "polari[sz]ations", 1), np.ones(1)).item()
    for shape in _named(variables, "array", 2):
        with suppress(InputError):
            yield antenna_array([*shape.ravel(), polarisations])
    for places in _named(variables, "(tx|bs)?elementpositions?", 3 * MAX_ANTENNAS):
        if places.ndim == 2 and len(places) == 3:
            column, row = (np.unique(x.round(6), return_inverse=True)[1] for x in places[1:])
            rows, columns = int(row.max()) + 1, int(column.max()) + 1
            for order in PORT_ORDERS:
                with suppress(InputError):
                    array = antenna_array([rows, columns, len(row) / (rows * columns), order])
                    if np.array_equal(array.places[1:], [column, row]):
                        yield array


def _named(variables: Variables, pattern: str, most_values: int) -> Iterator[np.ndarray]:
    for variable in variables.numeric.values():
        is_small = len(variable.arrays) == 1 and variable.size <= most_values
        if is_small and not variable.is_complex and re.fullmatch(pattern, variable.leaf):
            yield variable.first.read()
