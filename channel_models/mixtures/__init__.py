"""Gaussian mixtures fitted to training observations."""

MODELS = ("circular", "sklearn")
STRUCTURES = ("full", "toeplitz", "block_toeplitz", "low_rank")

# Of low-rank banks.
DEFAULT_RANK = 6
MAX_COMPONENTS = 4096
MAX_FACTOR_ENTRIES = 2**23  # components times antennas times rank
