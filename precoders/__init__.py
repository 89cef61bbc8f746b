"""Precoders and their rates, as functions from arrays to arrays.

M antennas serve K users. Every precoder is called as `precoder(estimates, error_cov, power)` and
returns a `PrecodingResult`. Its compiled kernel is loaded on first use. Names with `mimo`, and
`block_diagonalisation`, are for users with several antennas.
"""

from precoders.awamse import awamse
from precoders.awamse_mimo import awamse_mimo
from precoders.awamse_rs import awamse_rs
from precoders.block_diagonalisation import block_diagonalisation
from precoders.capacity import capacity_user_rates, mimo_sum_capacity, sum_capacity
from precoders.ergodic import ergodic, ergodic_mimo
from precoders.fast_awamse import fast_awamse
from precoders.gpip import gpip
from precoders.iwmmse import iwmmse, iwmmse_bisection, perfect_csi
from precoders.linear import matched_filter, rzf, zero_forcing
from precoders.mimo_rates import mimo_user_rate_bounds, mimo_user_rates
from precoders.mmse import mmse
from precoders.per_antenna import scale_to_antenna_limit
from precoders.perfect_linear import perfect_linear, perfect_linear_mimo
from precoders.rates import (
    expected_sum_rate,
    expected_user_rates,
    sum_rate,
    sum_rate_bound,
    user_rate_bounds,
    user_rates,
)
from precoders.result import PrecodingResult
from precoders.scores import Scores, mimo_score, score
from precoders.siwmmse import siwmmse, siwmmse_bisection
from precoders.streams import by_user, virtual_users
from precoders.table import MIMO_PRECODERS, PRECODERS
from precoders.warm_up import compile_kernels

__all__ = [
    "MIMO_PRECODERS",
    "PRECODERS",
    "PrecodingResult",
    "Scores",
    "awamse",
    "awamse_mimo",
    "awamse_rs",
    "block_diagonalisation",
    "by_user",
    "capacity_user_rates",
    "compile_kernels",
    "ergodic",
    "ergodic_mimo",
    "expected_sum_rate",
    "expected_user_rates",
    "fast_awamse",
    "gpip",
    "iwmmse",
    "iwmmse_bisection",
    "matched_filter",
    "mimo_score",
    "mimo_sum_capacity",
    "mimo_user_rate_bounds",
    "mimo_user_rates",
    "mmse",
    "perfect_csi",
    "perfect_linear",
    "perfect_linear_mimo",
    "rzf",
    "scale_to_antenna_limit",
    "score",
    "siwmmse",
    "siwmmse_bisection",
    "sum_capacity",
    "sum_rate",
    "sum_rate_bound",
    "user_rate_bounds",
    "user_rates",
    "virtual_users",
    "zero_forcing",
]
