"""The baselines of Sohrabi, Attiah and Yu on our `sparse` channels, beside their own figures.

python -m benchmarks.feedback_baselines

Agreement shows that the channels, the noise and the power convention are theirs. Their precoders
scale the whole matrix by one factor. Their pursuit has 1,000 waves within the sector, correlates
without normalising, and was run on one draw of Gaussian pilots; here there are many draws.
"""

import numpy as np

from benchmarks.model_studies import ci95, print_header, print_row
from channel_models.feedback.beliefs import unit
from channel_models.generator import generate_channels
from channel_models.hermitian import adjoint
from channel_models.probability import white
from precoders import sum_rate

ANTENNAS, USERS, PILOTS, PATHS, POWER = 64, 2, 8, 2, 10.0
DRAWS, REALIZATIONS = 40, 500
SINES = np.sin(np.radians(np.linspace(-30, 30, 1000)))
WAVES = np.exp(1j * np.pi * np.outer(SINES, np.arange(ANTENNAS)))


def pursued(channels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Estimates (R, M, K) by orthogonal matching pursuit, from new random pilots."""
    pilots = unit(white(rng, PILOTS, ANTENNAS)).T
    observed = (channels.mT @ pilots.conj())[..., None]
    observed += white(rng, *observed.shape) / np.sqrt(POWER)
    seen, residuals, chosen = WAVES @ pilots.conj(), observed, []
    for _ in range(PATHS):
        chosen.append(np.abs(residuals[..., 0] @ adjoint(seen)).argmax(-1))
        support = np.stack(chosen, -1)
        gains = np.linalg.pinv(seen[support].mT) @ observed
        residuals = observed - seen[support].mT @ gains
    return (gains.mT @ WAVES[support])[..., 0, :].mT


def mean_rate(channels: np.ndarray, beams: np.ndarray) -> float:
    scale = np.sqrt(POWER) / np.linalg.norm(beams, axis=(1, 2), keepdims=True)
    return float(np.mean(sum_rate(channels, scale * beams)))


def main() -> None:
    drawn = generate_channels("sparse", DRAWS * REALIZATIONS * USERS, array=(1, ANTENNAS)).channels
    rng, rates = np.random.default_rng(1), []
    for channels in drawn.astype(complex).reshape(DRAWS, REALIZATIONS, USERS, ANTENNAS).mT:
        inverses = (np.linalg.pinv(adjoint(known)) for known in (channels, pursued(channels, rng)))
        rates.append([mean_rate(channels, beams) for beams in (channels, *inverses)])
    published = {"matched filter": 13.16, "zero-forcing": 15.32, "zero-forcing after OMP": 9.40}
    print_header("baseline", "published", "here", "deviation of one draw")
    for (name, theirs), ours in zip(published.items(), np.transpose(rates), strict=True):
        print_row(
            [name, f"{theirs:.2f}", f"{ours.mean():.2f} ± {ci95(ours):.2f}", f"{ours.std():.2f}"]
        )


if __name__ == "__main__":
    main()
