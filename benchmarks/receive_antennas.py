"""Users with several antennas: the precoders' rates, and the speed of `awamse_mimo`."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.instances import cell_of, race
from benchmarks.model_studies import ci95, print_header, print_row
from channel_models import generate_channels, read_channels
from downlink.link import Link
from downlink.settings import Cell, Settings
from downlink.stages.streams import as_matrices, as_virtual_users, scored
from precoders import awamse_mimo, ergodic, mimo_user_rate_bounds
from tests.precoders.plain_mimo import plain_bounds, plain_update

ANTENNAS, POWER, SETUPS, REALIZATIONS = 32, 100.0, 20, 5
POINTS = (4, 8), (8, 8), (8, 32)  # users and pilots
NAMES = "mmse", "block_diagonalisation", "awamse_mimo", "ergodic"


def channels_of(receive: int) -> np.ndarray:
    """One subcarrier of the shipped QuaDRiGa set. For more than two antennas, a generated cell."""
    if receive == 2:
        path = Path(__file__).parents[1] / "data" / "uma_wideband.h5"
        return read_channels(path, subcarriers="all", receive_antennas=2).channels[:, :, 6:7]
    cell = {"array": (2, 8, 2), "carrier_hz": 2.14e9, "distance_m": (35, 290)}
    return generate_channels("uma_38901", 10_500, receive_antennas=receive, **cell).channels  # type: ignore[arg-type]


def link_of(cell: Cell, name: str, users: int, pilots: int) -> Link:
    return Link(Settings(name, "random", pilots, users, "held_out", REALIZATIONS, 0), cell)


def rates(cell: Cell, users: int, pilots: int) -> list[str]:
    """The true sum rates, and the lead of `ergodic` over `awamse_mimo` on the same channels."""
    links, rows = [link_of(cell, name, users, pilots) for name in NAMES], []
    for setup in map(links[0].population.setup, range(SETUPS)):
        for observation, belief in links[0].acquire(setup, POWER):
            virtual = as_virtual_users(belief, ANTENNAS, None)
            results = [link.precoding.precode(setup, POWER, belief, 0) for link in links]
            results.insert(2, ergodic(virtual.mean, virtual.covariance, POWER))
            channels = observation.draw.channels
            rows.append([scored(channels, belief, each)[1].sum_rate for each in results])
    found = np.concatenate(rows, 1)
    lead = (found[-1] - found[-2]).reshape(SETUPS, -1).mean(1)
    return [*(f"{rate:.1f}" for rate in found.mean(1)), f"{lead.mean():.2f} ± {ci95(lead):.2f}"]


def in_numpy(estimates: np.ndarray, error_cov: np.ndarray, start: np.ndarray) -> np.ndarray:
    precoder, objective = start, plain_bounds(estimates, error_cov, start).sum()
    for _ in range(100):
        precoder = plain_update(estimates, error_cov, precoder, POWER, np.ones(len(start)))
        before, objective = objective, plain_bounds(estimates, error_cov, precoder).sum()
        if abs(objective - before) <= 1e-4 * objective:
            break
    return precoder


def speed(cell: Cell) -> None:
    link = link_of(cell, "awamse_mimo", 8, 8)
    _, belief = next(link.acquire(link.population.setup(0), POWER))
    known = [np.ascontiguousarray(each) for each in as_matrices(belief, ANTENNAS)]
    starts = awamse_mimo(*known, POWER, 0).precoder  # type: ignore[call-arg, arg-type]
    contestants = [
        lambda: awamse_mimo(known[0], known[1], POWER).precoder,
        lambda: np.array(list(map(in_numpy, *known, starts))),
    ]
    (ours, theirs), ends = race(contestants, 3)
    bounds = list(map(partial(mimo_user_rate_bounds, *known), ends))
    print_header(
        "`awamse_mimo`, ms per realization", "times NumPy", "largest gap in a user's bound"
    )
    gap = np.abs(bounds[0] - bounds[1]).max()
    print_row([f"{ours / len(starts) * 1e3:.1f}", f"{theirs / ours:.0f}", f"{gap:.0e}"])


def main() -> None:
    cells = {size: cell_of(channels_of(size), components=64 // size) for size in (2, 4)}
    speed(cells[2])
    titles = [*NAMES[:2], "ergodic on virtual users", *NAMES[2:], "ergodic's lead"]
    print_header("N", "K", "T", *titles)
    for size, cell in cells.items():
        for point in POINTS:
            print_row([size, *point, *rates(cell, *point)])


if __name__ == "__main__":
    main()
