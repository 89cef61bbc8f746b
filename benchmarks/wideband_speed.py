"""The time of a wideband link for each subcarrier, beside the narrowband link's."""

from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.instances import cell_of, race
from benchmarks.model_studies import print_header, print_row
from channel_models import read_channels
from downlink.link import Link
from downlink.settings import Cell, Settings
from pipeline.results.measure import measure
from pipeline.results.series import Series

NAMES = "awamse", "ergodic"
SETUPS, REALIZATIONS = 2, 10


def study(cell: Cell, name: str, pilots: int, hopping: bool) -> float:
    """Run and measure a link. Returns its precoder's CPU seconds."""
    settings = Settings(
        name, "random", pilots, 8, "held_out", REALIZATIONS, 0, pilot_hopping=hopping
    )
    series = Series(**vars(settings), power_db=[10.0, 30.0])
    measure(link := Link(series, cell), series, range(SETUPS), is_traced=False)
    return link.precoding.seconds


def main() -> None:
    path = Path(__file__).parents[1] / "data" / "uma_wideband.h5"
    channels = read_channels(path, subcarriers="all", select={"receiver": 0}).channels
    wide, narrow = cell_of(channels), cell_of(channels[:, 0, 6, 0])
    links = [(narrow, False), (wide, False), (wide, True)]
    print_header("precoder", "T", "narrowband, µs", "wideband", "hopping", "precoders alone")
    for name, pilots in product(NAMES, (4, 8)):
        timed = race([partial(study, cell, name, pilots, hop) for cell, hop in links], 2)
        seconds, own = np.divide(timed, [cell.bank.grid.subcarriers for cell, _ in links])
        shares = [f"{each / seconds[0]:.2f}" for each in seconds[1:]]
        alone = ", ".join(f"{each / own[0]:.2f}" for each in own[1:])
        print_row(
            [name, pilots, f"{seconds[0] / REALIZATIONS / SETUPS / 2 * 1e6:.0f}", *shares, alone]
        )


if __name__ == "__main__":
    main()
