"""P ∝ (ĤĤᴴ + Σ_k E_k + (M/ρ) I)⁻¹ Ĥ."""

import numpy as np

from precoders.compiler.decorators import Kernel
from precoders.kernels.hermitian import gram, new_stack, pack_sum
from precoders.kernels.matrices import add_scaled, adjoint, inner, new_matrix, pack, scale, unpack
from precoders.kernels.screening import SOUND, flaw_of
from precoders.kernels.tiles import Array
from precoders.kernels.wmmse import solve_in_closed_form


@Kernel
def mmse_batch(
    estimates: Array, error_cov: Array, precoders: Array, noise: float, unchecked: bool
) -> int:
    """Precoders of unit norm.

    With `unchecked` they get the power 1 / noise instead, and the status is 1 as soon as anything
    is amiss in the input or the result.
    """
    if unchecked and flaw_of(error_cov) != SOUND:
        return 1
    realizations, antennas, users = estimates.shape
    precoder, rows = new_matrix(antennas, users), new_matrix(users, antennas)
    summed_errors, system = new_stack(np.int64(1), antennas), new_stack(np.int64(1), antennas)
    for r in range(realizations):
        if r < len(error_cov):
            pack_sum(error_cov[r], summed_errors[0])
        pack(estimates[r], precoder)
        adjoint(precoder, rows)
        gram(rows, rows, users, system[0])
        add_scaled(system, 1.0, summed_errors, system)
        solve_in_closed_form(system[0], antennas * noise, precoder)
        if unchecked:
            if not 0.5 < inner(precoder, precoder) < 2:
                return 1
            scale(precoder, 1 / np.sqrt(noise), precoder)
        unpack(precoder, precoders[r])
    return 0
