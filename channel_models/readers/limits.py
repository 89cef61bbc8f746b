"""Limits of size, checked against what a file declares before anything is allocated."""

from channel_models.errors import InputError
from channel_models.grid import Grid

GIB = 2**30
MAX_VARIABLE_BYTES = 64 * GIB  # read in pieces, so this bounds time
MAX_VALUES = 2**27  # held in memory: 2 GiB in double precision
MAX_ENTRIES = 5_000_000  # QuaDRiGa's mat_save writes about 60 for each of up to 65,535 links
MAX_CHUNK_BYTES = GIB  # HDF5 unpacks a chunk whole
PIECE_BYTES = 2**24


def check_limit(what: str, amount: int, limit: int, unit: str) -> None:
    """Refuse an amount above its limit."""
    if amount > limit:
        raise InputError(
            f"{what} declares {amount:,} {unit}, above the limit of {limit:,}. "
            "If the file is sound, export a smaller part."
        )


def check_kept(what: str, samples: int, grid: Grid) -> None:
    """Refuse more channels than fit into memory."""
    if not grid.is_plain and samples * grid.size > MAX_VALUES:
        raise InputError(
            f"{samples:,} samples of {grid} are more than the limit of {MAX_VALUES:,} values. "
            "Keep fewer subcarriers or receive_antennas, or export fewer users."
        )
    check_limit(what, samples * grid.size, MAX_VALUES, "channel values")


class EntryCounter:
    """A count of a file's variables, cell elements and fields, which refuses too many."""

    def __init__(self) -> None:
        self.count = 0

    def add(self, count: int) -> None:
        """Count entries that the file declares, before they are built."""
        self.count += count
        check_limit("the file", self.count, MAX_ENTRIES, "variables, cells and fields")
