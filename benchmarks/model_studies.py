"""What the benchmarks of the channel models share: the bundled sets, banks, setups and tables."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from scipy.stats import sem, t

from channel_models.bank import Bank
from channel_models.channel_set import ChannelSet, prepare_channel_set
from channel_models.estimation.lmmse import covariance_roots, lmmse
from channel_models.mixtures.fit import fit_mixture
from channel_models.mixtures.stored import extract_bank
from channel_models.observations import observe
from channel_models.pilots import pilot_matrix
from channel_models.probability import white
from channel_models.readers import Export, read_channels
from precoders import expected_sum_rate
from precoders.table import PRECODERS

SETS = ("uma", "uma_los")
COMPONENTS, USERS, REALIZATIONS = 32, 8, 10


def bundled_export(name: str) -> Export:
    return read_channels(Path(__file__).parents[1] / "data" / f"{name}.mat")


def bundled_set(name: str) -> ChannelSet:
    export = bundled_export(name)
    return prepare_channel_set(export.channels, export.path_gain_db, source={})


def fit_bank(channels: ChannelSet, seed: int = 0) -> Bank:
    sets = observe(channels.training, "clean"), observe(channels.held_out, "clean")
    return extract_bank(fit_mixture(*sets, components=COMPONENTS, seed=seed))


def setup_rates(
    bank: Bank, setup: int, design: str, count: int, power_db: float, precoders: Sequence[str]
) -> list[float]:
    """Each precoder's mean expected sum rate. Channels and noise depend on the setup alone."""
    rng, power = np.random.default_rng([1, setup]), 10 ** (power_db / 10)
    users = rng.choice(len(bank.weights), USERS, replace=False, p=bank.weights)
    covariances, antennas = bank.covariances[users], bank.covariances.shape[1]
    channels = (covariance_roots(covariances) @ white(rng, USERS, antennas, REALIZATIONS)).T
    noise = white(rng, REALIZATIONS, count, USERS) / np.sqrt(power)
    pilots = pilot_matrix(design, antennas, count, rng=rng, covariances=covariances, power=power)
    known = lmmse(covariances, pilots, pilots.conj().T @ channels + noise, power)
    return [
        float(np.mean(expected_sum_rate(*known, PRECODERS[name](*known, power).precoder)))
        for name in precoders
    ]


def ci95(values: np.ndarray) -> float:
    """The half-width of the 95% confidence interval of the mean."""
    return float(t.ppf(0.975, len(values) - 1) * sem(values))


def deciles(values: np.ndarray, digits: int = 2) -> str:
    """The 10th, 50th and 90th percentile."""
    return " / ".join(f"{value:.{digits}f}" for value in np.percentile(values, [10, 50, 90]))


def print_header(*titles: str) -> None:
    print()
    print_row(titles)
    print("|" + "---|" * len(titles))


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
