"""Pilot matrices: fixed ones, and ones designed for known users or for a whole bank.

User k observes y_k = Φᴴh_k + z_k through T pilots Φ of shape (M, T). Every design spends the same
energy, ‖Φ‖² = T. The design for a bank is `channel_models.pilots.for_bank.bank_pilots`.
"""

from channel_models.pilots.designs import DESIGNS, pilot_matrix, random_orthonormal
from channel_models.pilots.for_users import optimized_pilots

__all__ = ["DESIGNS", "optimized_pilots", "pilot_matrix", "random_orthonormal"]
