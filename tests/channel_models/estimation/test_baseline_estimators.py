import numpy as np
import pytest

from channel_models.arrays import AntennaArray
from channel_models.estimation.baselines import best_paths, least_squares, omp
from channel_models.pilots import pilot_matrix
from channel_models.probability import white


def test_least_squares_is_the_shortest_solution():
    rng = np.random.default_rng(0)
    for count in (3, 9):
        pilots, observations = white(rng, 6, count), white(rng, 2, count, 4)
        expected = np.linalg.lstsq(pilots.conj().T, observations[1])[0]
        assert least_squares(observations, pilots)[1] == pytest.approx(expected)


def test_omp_follows_the_textbook_on_a_line():
    rng = np.random.default_rng(1)
    pilots, observations = pilot_matrix("random", 16, 8, rng=rng), white(rng, 8, 1)
    waves = np.exp(2j * np.pi * np.outer(np.arange(16), np.arange(64)) / 64)
    seen, chosen, residual = pilots.conj().T @ waves, [], observations[:, 0]
    for _ in range(3):
        chosen.append(np.argmax(abs(seen.conj().T @ residual) / np.linalg.norm(seen, axis=0)))
        gains = np.linalg.lstsq(seen[:, chosen], observations[:, 0])[0]
        residual = observations[:, 0] - seen[:, chosen] @ gains
    assert omp(observations, pilots, 1e12, 3)[:, 0] == pytest.approx(waves[:, chosen] @ gains)


@pytest.mark.parametrize("order", ["polarisation_fastest", "polarisation_slowest"])
def test_omp_finds_a_wave_on_two_polarisations_and_counts_its_paths(order):
    array, rng = AntennaArray(2, 4, 2, order), np.random.default_rng(2)
    polarisation, column, row = array.places
    wave = np.exp(2j * np.pi * (3 * column / 8 + row / 4))
    channels = wave * np.exp(2j * np.pi * rng.random((40, 2)))[:, polarisation]
    pilots = pilot_matrix("random", 16, 14, rng=rng)
    assert best_paths(channels, pilots, 100.0, array) == 2
    assert omp(pilots.conj().T @ channels.T, pilots, 1e12, 2, array) == pytest.approx(channels.T)
