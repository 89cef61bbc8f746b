"""Precoders and their rates, as functions from arrays to arrays.

M antennas serve K users. Every precoder is called as `precoder(estimates, error_cov, power)` and
returns a `PrecodingResult`. Its compiled kernel is loaded on first use.
"""

from precoders.awamse import awamse
from precoders.awamse_rs import awamse_rs
from precoders.capacity import capacity_user_rates, sum_capacity
from precoders.ergodic import ergodic
from precoders.fast_awamse import fast_awamse
from precoders.gpip import gpip
from precoders.iwmmse import iwmmse, iwmmse_bisection, perfect_csi
from precoders.linear import matched_filter, rzf, zero_forcing
from precoders.mmse import mmse
from precoders.per_antenna import scale_to_antenna_limit
from precoders.perfect_linear import perfect_linear
from precoders.rates import (
    expected_sum_rate,
    expected_user_rates,
    sum_rate,
    sum_rate_bound,
    user_rate_bounds,
    user_rates,
)
from precoders.result import PrecodingResult
from precoders.scores import Scores, score
from precoders.siwmmse import siwmmse, siwmmse_bisection
from precoders.table import PRECODERS
from precoders.warm_up import compile_kernels

__all__ = [
    "PRECODERS",
    "PrecodingResult",
    "Scores",
    "awamse",
    "awamse_rs",
    "capacity_user_rates",
    "compile_kernels",
    "ergodic",
    "expected_sum_rate",
    "expected_user_rates",
    "fast_awamse",
    "gpip",
    "iwmmse",
    "iwmmse_bisection",
    "matched_filter",
    "mmse",
    "perfect_csi",
    "perfect_linear",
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
    "zero_forcing",
]
