"""The posterior over the band beside dense batched NumPy, and how its cost grows with the grid.

python -m benchmarks.grid_posterior
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from threadpoolctl import threadpool_limits

from channel_models import Bank, generate_channels, pilot_matrix, read_channels
from channel_models.estimation.on_grid import GridPosterior
from channel_models.hermitian import adjoint
from channel_models.mixtures.fit import fit_mixture
from channel_models.mixtures.stored import extract_bank
from channel_models.observations import observe
from channel_models.pilots.hopping import drawn_for_each_slot
from channel_models.probability import probabilities, white
from precoders import ergodic, sum_rate

ARRAY, USERS, REALIZATIONS, POWER, HELD_OUT = (2, 8, 2), 8, 25, 100.0, 1500


def dense_posterior(bank: Bank, pilots: np.ndarray, observations: np.ndarray) -> tuple[Any, Any]:
    """The textbook's posterior, with every product of the bank as one large covariance."""
    assert bank.factors
    (_, subcarriers, antennas, _), count = pilots.shape, len(observations)
    covariances = np.array([np.kron(b, c) for c in bank.covariances[:] for b in bank.factors.band])
    weights, sounding = np.kron(bank.weights, bank.factors.band_weights), block_diag(*pilots[0])
    cross = covariances @ sounding
    gram = adjoint(sounding) @ cross + np.eye(sounding.shape[1]) / POWER
    precision = np.linalg.inv(gram)
    observed = np.moveaxis(observations, -1, 1).reshape(count * USERS, -1).T
    solved = precision @ observed
    joint = np.log(weights) - np.linalg.slogdet(gram)[1] - np.vecdot(observed.T, solved.mT).real.T
    shares = probabilities(joint)[0]
    means = (cross @ solved).reshape(len(weights), subcarriers, antennas, -1).transpose(3, 1, 2, 0)
    mean = (means @ shares[:, None, :, None])[..., 0]
    # Only each subcarrier's own block of the error covariance is formed.
    blocks = covariances.reshape(len(weights), subcarriers, antennas, subcarriers, antennas)
    shape = len(weights), subcarriers, antennas, -1
    errors = np.einsum("jfmfn->jfmn", blocks) - (cross @ precision).reshape(shape) @ adjoint(
        cross.reshape(shape)
    )
    spread = (means - mean[..., None]) * np.sqrt(shares)[:, None, None]
    error_cov = np.tensordot(shares, errors, 1) + spread @ adjoint(spread)
    mean, error_cov = (part.reshape(count, USERS, *part.shape[1:]) for part in (mean, error_cov))
    return np.moveaxis(mean, 1, -1), error_cov.swapaxes(1, 2)


def _fitted(channels: np.ndarray) -> Bank:
    parts = (observe(part, "clean") for part in np.split(channels, [-HELD_OUT]))
    return extract_bank(fit_mixture(*parts, components=32, array=ARRAY))


def _sounded(channels: np.ndarray, count: int, realizations: int) -> tuple[np.ndarray, ...]:
    rng = np.random.default_rng(0)
    picked = np.moveaxis(
        channels[-realizations * USERS :].reshape(-1, USERS, *channels.shape[1:]), 1, -1
    )
    draw = partial(pilot_matrix, "random", channels.shape[-1], count, rng=rng)
    pilots = drawn_for_each_slot(draw, 1, channels.shape[2])
    clean = adjoint(pilots)[:, :, None] @ picked
    return picked, pilots, clean + white(rng, *clean.shape) / np.sqrt(POWER)


def _timed(run: Callable[[], Any]) -> tuple[float, Any]:
    started = time.process_time()
    result = run()
    return time.process_time() - started, result


def _ours(bank: Bank, pilots: np.ndarray, observations: np.ndarray) -> tuple[Any, Any]:
    return GridPosterior(bank, pilots)(observations, POWER)


def beside_dense(channels: np.ndarray, bank: Bank) -> None:
    print("pilots  dense (s)  ours (s)  ratio  dense rate  our rate")
    for count in 4, 8:
        picked, *seen = _sounded(channels, count, REALIZATIONS)
        truth, seconds, rates = picked.reshape(-1, bank.antennas, USERS), [], []
        for posterior in (dense_posterior, _ours) * 3:  # in turns, as a machine's speed drifts
            took, (mean, error_cov) = _timed(partial(posterior, bank, *seen))
            known = mean.reshape(truth.shape), error_cov.reshape(-1, *error_cov.shape[2:])
            rates.append(sum_rate(truth, ergodic(*known, POWER).precoder).mean())
            seconds.append(took)
        seconds, rates = [min(seconds[::2]), min(seconds[1::2])], rates[:2]
        ratio = seconds[0] / seconds[1]
        print(f"{count:6}  {seconds[0]:9.2f}  {seconds[1]:8.3f}  {ratio:5.1f}", *np.round(rates, 3))


def scaling() -> None:
    print("subcarriers  users  fit (s)  fit (MB)  posterior (s)  posterior (MB)")
    for subcarriers, users in (13, 2500), (13, 5000), (13, 10000), (130, 2500):
        grid: dict[str, Any] = {"subcarriers": subcarriers, "spacing_hz": 9.36e6 / subcarriers}
        channels = generate_channels("uma_38901", users + HELD_OUT, array=ARRAY, **grid).channels
        fit, bank = _measured(partial(_fitted, channels))
        estimate, _ = _measured(partial(_ours, bank, *_sounded(channels, 8, users // 100)[1:]))
        print(f"{subcarriers:11}  {users:5}  {fit}  {estimate}")


def _measured(run: Callable[[], Any]) -> tuple[str, Any]:
    tracemalloc.start()
    seconds, result = _timed(run)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:7.2f}  {peak / 1e6:8.0f}", result


def main() -> None:
    path = Path(__file__).parents[1] / "data" / "uma_wideband.h5"
    channels = read_channels(path, subcarriers="all", select={"receiver": 0}).channels
    channels /= np.sqrt(np.mean(np.abs(channels) ** 2, (1, 2, 3, 4), keepdims=True))
    with threadpool_limits(1):
        beside_dense(channels, _fitted(channels))
        scaling()


if __name__ == "__main__":
    main()
