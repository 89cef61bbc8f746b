"""The orders of axes that QuaDRiGa and Sionna use."""

from channel_models.readers.axes import Axes
from channel_models.readers.companions import Companions, delay_axis
from channel_models.readers.containers.quadriga import LINK_AXES
from channel_models.readers.probe import is_unequal, read_corner
from channel_models.readers.variables import Variable

MOST_RECEIVERS = 4  # of one link, where only the shape can tell
# Batch, receivers, their antennas, transmitters and their antennas. Two more axes follow.
SIONNA_AXES = ("sample", "sample", "receiver", "sample", "antenna")
SIONNA_RESPONSE, SIONNA_PATHS = ("snapshot", "subcarrier"), ("path", "snapshot")


def conventional_axes(variable: Variable, companions: Companions) -> list[Axes]:
    """The readings that a known order leaves, the likeliest first; none for any other variable."""
    shape = variable.largest
    if variable.first.axes or _are_links(variable, companions):
        readings: list[Axes] = [LINK_AXES]
    elif len(shape) == 7 and variable.is_complex:
        readings = [SIONNA_AXES + last for last in _sionna_endings(variable, companions)]
    else:
        return []
    receivers, antennas = (shape[readings[0].index(name)] for name in ("receiver", "antenna"))
    if receivers <= antennas:
        return readings
    swapped = {"receiver": "antenna", "antenna": "receiver"}
    uplink = [tuple(swapped.get(name, name) for name in axes) for axes in readings]
    return uplink + readings


def _are_links(variable: Variable, companions: Companions) -> bool:
    """Whether the arrays are QuaDRiGa's coefficients, [receiver, antenna, path, snapshot]."""
    shapes, largest = variable.shapes, variable.largest
    if len(largest) not in (3, 4) or not variable.is_complex:
        return False
    has_delays = delay_axis(variable, companions, [2]) is not None
    if len(variable.arrays) == 1:
        return has_delays and len(largest) == 3 and largest[0] == 1
    if companions.delay is not None and len(companions.delay.arrays) > 1:
        return has_delays
    is_named = variable.first.column_major and "coef" in variable.name.rpartition(".")[2].lower()
    only_paths_vary = len({shape[:2] for shape in shapes}) == 1 < len({s[2] for s in shapes})
    return (is_named or only_paths_vary) and largest[0] <= MOST_RECEIVERS and largest[1] > 1


def _sionna_endings(variable: Variable, companions: Companions) -> list[Axes]:
    """Impulse responses come with delays. Without them, paths still show by their powers."""
    *_, sixth, seventh = variable.largest
    if companions.delay is not None and companions.delay.largest[-1:] == (sixth,):
        return [SIONNA_PATHS]
    if sixth == 1:
        return [SIONNA_RESPONSE]
    corner = read_corner(variable)
    if seventh == 1 or is_unequal(corner, 5):
        return [SIONNA_PATHS, SIONNA_RESPONSE]
    return [SIONNA_RESPONSE] if corner.any() else [SIONNA_RESPONSE, SIONNA_PATHS]
