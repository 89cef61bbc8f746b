"""The generator beside the bundled QuaDRiGa sets: single users, banks, sum rates, polarisations.

python -m benchmarks.generator_realism [uma] [uma_los] [uma_dual]
"""

import sys

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.model_studies import (
    bundled_export,
    ci95,
    deciles,
    fit_bank,
    print_header,
    print_row,
    setup_rates,
)
from channel_models.arrays import AntennaArray
from channel_models.channel_set import prepare_channel_set
from channel_models.generator import generate_channels
from channel_models.spectra import angular_spread, effective_rank, eigenvalue_spectra

LINE_OF_SIGHT = {"uma": None, "uma_los": 1.0, "uma_dual": None}
FITS, SETUPS = 5, 30
POINTS = [
    ("mmse", 4, 20),
    ("awamse", 4, 5),
    ("awamse", 4, 20),
    ("awamse", 4, 40),
    ("awamse", 8, 20),
    ("awamse", 8, 40),
]


def over_fits(values: list[float]) -> str:
    return f"{np.mean(values):.1f} ± {ci95(np.array(values)):.1f}"


def describe(channels: np.ndarray, path_gain_db: np.ndarray) -> dict[str, str]:
    """Users as the 10th, 50th and 90th percentile; the rest as the mean over several banks."""
    channel_set = prepare_channel_set(channels, path_gain_db, source={})
    fading = channels / 10 ** (path_gain_db[:, None].astype(float) / 20)
    spreads = np.array([angular_spread(np.outer(row, row.conj())) for row in fading])
    banks = [fit_bank(channel_set, seed) for seed in range(FITS)]
    figures = {
        "users: path gain, dB": deciles(path_gain_db, 1),
        "users: power without it, dB": deciles(10 * np.log10(np.mean(np.abs(fading) ** 2, 1)), 1),
        "users: angular spread, degrees": deciles(spreads, 1),
        "bank: effective rank": over_fits(
            [bank.weights @ effective_rank(np.asarray(bank.covariances)) for bank in banks]
        ),
        "bank: angular spread, degrees": over_fits(
            [bank.weights @ angular_spread(np.asarray(bank.covariances)) for bank in banks]
        ),
    }
    for precoder, count, power_db in POINTS:
        rates = [
            [
                setup_rates(bank, setup, "dft", count, power_db, [precoder])
                for setup in range(first * SETUPS, (first + 1) * SETUPS)
            ]
            for first, bank in enumerate(banks)
        ]
        figures[f"{precoder}, T = {count}, {power_db} dB"] = over_fits(list(np.mean(rates, (1, 2))))
    return figures


def describe_polarisations(
    channels: np.ndarray, path_gain_db: np.ndarray, array: AntennaArray
) -> dict[str, str]:
    """The correlation between the two polarisations, and the spread of eigenvalues."""
    channel_set = prepare_channel_set(channels, path_gain_db, source={})
    training, bank = channel_set.training, fit_bank(channel_set)
    first, second = (training[:, ports.ravel()] for ports in array.ports)
    products = np.vecdot(first, second)
    norms = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    covariances = np.asarray(bank.covariances)
    spectra = {
        "set": eigenvalue_spectra(training.T @ training.conj()),
        "bank": bank.weights @ eigenvalue_spectra(covariances),
    }
    return {
        "set: correlation of the polarisations": f"{abs(products.sum()) / norms.sum():.2f}",
        "users: correlation of the polarisations": deciles(np.abs(products) / norms),
        **{
            f"{name}: eigenvalues 8, 16 and 32 against the first, dB": " / ".join(
                f"{level:.1f}" for level in 10 * np.log10(shares[[7, 15, 31]] / shares[0])
            )
            for name, shares in spectra.items()
        },
        "bank: effective rank": f"{bank.weights @ effective_rank(covariances):.1f}",
    }


@threadpool_limits.wrap(1)
def main() -> None:
    for name in sys.argv[1:] or LINE_OF_SIGHT:
        real = bundled_export(name)
        assert real.path_gain_db is not None and real.array is not None
        drawn = generate_channels(
            "uma", len(real.channels), array=real.array, line_of_sight=LINE_OF_SIGHT[name]
        )
        columns = [
            describe(*known)
            if real.array.polarisations == 1
            else describe_polarisations(*known, real.array)
            for known in ((real.channels, real.path_gain_db), drawn[:2])
        ]
        print_header("", f"`{name}`", "generator")
        for figure in columns[0]:
            print_row([figure, *(column[figure] for column in columns)])


if __name__ == "__main__":
    main()
