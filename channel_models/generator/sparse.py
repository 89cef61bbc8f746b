"""The sparse channels of Sohrabi, Attiah and Yu (arXiv 2007.06512): a few paths, no path loss."""

import numpy as np

from channel_models.arrays import AntennaArray

SECTOR_DEG = 60.0
MAX_PATHS = 1000


def sparse_channels(
    count: int, array: AntennaArray, paths: int, sector_deg: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw channels (count, M) with E‖h‖² = M, each of L `paths` in the horizontal plane:

        h[column] = Σ_l α_l exp(iπ column sin θ_l) / √L,    α ~ CN(0, 1),  θ uniform in the sector

    Each polarisation has its own α.
    """
    azimuth = np.radians(sector_deg) * rng.uniform(-0.5, 0.5, (count, paths, 1))
    gains = rng.standard_normal((count, array.polarisations, paths, 2)) @ [1, 1j]
    waves = np.exp(1j * np.pi * np.arange(array.columns) * np.sin(azimuth))
    polarisation, column, _ = array.places
    return (gains @ waves)[:, polarisation, column] / np.sqrt(2 * paths)
