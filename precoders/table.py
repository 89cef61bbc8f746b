"""The precoders by the names that configs and tables use."""

from precoders.awamse import awamse
from precoders.awamse_mimo import awamse_mimo
from precoders.awamse_rs import awamse_rs
from precoders.block_diagonalisation import block_diagonalisation
from precoders.ergodic import ergodic, ergodic_mimo
from precoders.fast_awamse import fast_awamse
from precoders.gpip import gpip
from precoders.iterative import Precoder
from precoders.iwmmse import iwmmse, iwmmse_bisection, perfect_csi
from precoders.linear import matched_filter, rzf, zero_forcing
from precoders.mmse import mmse
from precoders.perfect_linear import perfect_linear, perfect_linear_mimo
from precoders.siwmmse import siwmmse, siwmmse_bisection

PRECODERS: dict[str, Precoder] = {
    "perfect_csi": perfect_csi,
    "perfect_linear": perfect_linear,
    "mmse": mmse,
    "iwmmse": iwmmse,
    "awamse": awamse,
    "siwmmse": siwmmse,
    "fast_awamse": fast_awamse,
    "ergodic": ergodic,
    "awamse_rs": awamse_rs,
    "gpip": gpip,
    "zero_forcing": zero_forcing,
    "rzf": rzf,
    "matched_filter": matched_filter,
    "iwmmse_bisection": iwmmse_bisection,
    "siwmmse_bisection": siwmmse_bisection,
}

# These take a matrix (M, N) for each user. All others serve such users through `virtual_users`.
MIMO_PRECODERS: dict[str, Precoder] = {
    "perfect_linear": perfect_linear_mimo,
    "ergodic": ergodic_mimo,
    "awamse_mimo": awamse_mimo,
    "block_diagonalisation": block_diagonalisation,
}
