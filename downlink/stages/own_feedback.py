"""How a user's own feedback meets the grid: as a whole, or one subcarrier and layer at a time."""

from functools import cache

import numpy as np

from channel_models.errors import InputError
from downlink.belief import Estimate
from downlink.checks import checked_estimate, subject
from downlink.stage import Stage, StageArguments
from downlink.stages.shapes import folded, on_the_grid
from downlink.stages.user_layers import UserLayers, stacked


def call_own_feedback(
    stage: Stage, layers: UserLayers, error_cov: np.ndarray | None, offers: StageArguments
) -> Estimate:
    """Return the layers (R F, D M, K) that the stage reports, and their covariance if it has one.

    A stage that asks for `grid` gets all layers (R, F, D, M, K) and the whole budget. Any other
    gets one layer on one subcarrier (R, M, K) at a time, and an equal share of the budget.
    """
    observation, estimates = layers.observation, layers.estimates
    (count, subcarriers, rank, antennas, users), power = estimates.shape, observation.power
    what = subject("feedback", stage.own_name, observation.setup, power)
    bits = observation.setup.settings.feedback_bits
    observations, pilots = on_the_grid(observation)
    errors = layers.error_covariance(error_cov) if error_cov is not None else np.empty(0)
    rng = cache(offers["rng"])  # one generator for all subcarriers

    def call(values: np.ndarray, budget: int | None, *given: np.ndarray | None) -> Estimate:
        named = zip(("observations", "pilots", "error_cov", "power"), (*given, power), strict=True)
        known = {name: lambda value=value: value for name, value in named}
        result = stage(values, budget, offers={**offers, **known, "rng": rng})
        return checked_estimate(result, values.shape, what)

    if stage.takes("grid"):
        result = call(estimates, bits, observations, pilots, errors)
        return folded(result, (-1, rank * antennas, users))
    if layers.observation.draw.channels.shape == (count, antennas, users):
        return call(
            estimates[:, 0, 0], bits, layers.observations[:, 0, 0], pilots[-1, 0], error_cov
        )

    share = bits and bits // (subcarriers * rank)
    if share == 0:
        raise InputError(
            f"feedback_bits: {stage.own_name} is called for each subcarrier and layer, so it needs "
            f"at least {subcarriers * rank} bits, not {bits}. Raise the budget, or give the "
            "function a parameter `grid` to report the whole band at once."
        )
    means, blocks = np.empty(estimates.shape, complex), []
    for subcarrier, layer in np.ndindex(subcarriers, rank):
        at, part = (slice(None), subcarrier, layer), slice(layer * antennas, (layer + 1) * antennas)
        error = errors[:, subcarrier, :, part, part] if errors.size else None
        given = layers.observations[at], pilots[-1, subcarrier], error
        means[at], block = call(estimates[at], share, *given)
        if block is not None:
            blocks.append(np.broadcast_to(block, (count, users, antennas, antennas)))
    if len(blocks) < subcarriers * rank:
        return stacked(means, None, rank)
    return stacked(means, np.stack(blocks, 1).reshape(*means.shape[:3], *blocks[0].shape[1:]), rank)
