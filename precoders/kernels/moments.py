"""One realization as the base station knows it: ĥ_k, and S_k = ĥ_kĥ_kᴴ + E_k + I/ρ.

With the noise inside S_k, user k receives the power tr(S_k PPᴴ) whatever the scale of P.
"""

from typing import NamedTuple

from precoders.compiler.decorators import allocator, step
from precoders.kernels.hermitian import (
    add_outer,
    add_to_diagonal,
    new_hermitian,
    new_stack,
    pack_stack,
    traces_with_gram,
)
from precoders.kernels.matrices import adjoint, new_matrix, pack
from precoders.kernels.tiles import Array


class Moments(NamedTuple):
    """The packed estimates and second moments of one realization, with scratch to use them."""

    estimates: Array  # M × K
    errors: Array  # K Hermitian matrices E_k
    moments: Array  # K Hermitian matrices S_k
    rows: Array  # scratch, K × M
    system: Array  # scratch, Hermitian
    sums: Array  # scratch, a panel of K rows


@allocator
def new_moments(antennas: int, users: int) -> Moments:
    """Allocate the moments of K users at M antennas."""
    return Moments(
        new_matrix(antennas, users),
        new_stack(users, antennas),
        new_stack(users, antennas),
        new_matrix(users, antennas),
        new_hermitian(antennas),
        new_matrix(users, users)[0],
    )


@step
def load_realization(
    known: Moments, estimates: Array, error_cov: Array, r: int, noise: float
) -> None:
    """Fill `known` from realization r of a batch that is read in order."""
    if r < len(error_cov):
        pack_stack(error_cov[r], known.errors)
    pack(estimates[r], known.estimates)
    adjoint(known.estimates, known.rows)
    for k in range(len(known.moments)):
        add_outer(known.errors[k], 1.0, known.rows, k, known.moments[k])
        add_to_diagonal(known.moments[k], noise)


@step
def received_powers(known: Moments, precoder: Array, wanted: Array, out: Array) -> None:
    """out_k = tr(S_k PPᴴ), for the users whose entry in `wanted` is not zero."""
    adjoint(precoder, known.rows)
    traces_with_gram(known.moments, known.rows, wanted, known.sums, out)
