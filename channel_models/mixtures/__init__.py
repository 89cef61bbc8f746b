"""Zero-mean Gaussian mixtures, p(h) = Σ_j π_j CN(h; 0, C_j), fitted to training channels.

`fit.fit_mixture` is the entry for every model and structure. `circular.CircularGaussianMixture`
offers the dense structures as a scikit-learn estimator.
"""

MODELS = ("circular", "sklearn")
STRUCTURES = ("full", "toeplitz", "block_toeplitz", "low_rank")

DEFAULT_BAND_COMPONENTS, DEFAULT_TIME_COMPONENTS = 8, 16

# Of low-rank banks.
DEFAULT_RANK = 6
MAX_COMPONENTS = 4096
MAX_FACTOR_ENTRIES = 2**23  # components times antennas times rank
