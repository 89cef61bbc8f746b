"""How a user's own feedback meets the grid: as a whole, or one subcarrier and layer at a time."""

from functools import partial

import numpy as np

from channel_models.errors import InputError
from downlink.belief import Estimate
from downlink.checks import checked_estimate, subject
from downlink.stage import Stage, StageArguments
from downlink.stages.shapes import folded, on_the_grid, place_by_place
from downlink.stages.user_layers import UserLayers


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
    errors = None if error_cov is None else layers.error_covariance(error_cov)

    def call(values: np.ndarray, budget: int | None, **given: np.ndarray | None) -> Estimate:
        known = {name: partial(given.get, name) for name in given}
        result = stage(values, budget, offers=offers | known | {"power": lambda: power})
        return checked_estimate(result, values.shape, what)

    if stage.takes("grid"):
        result = call(estimates, bits, observations=observations, pilots=pilots, error_cov=errors)
        return folded(*result, count * subcarriers)
    share = bits and bits // (subcarriers * rank)
    if share == 0:
        raise InputError(
            f"feedback_bits: {stage.own_name} is called for each subcarrier and layer, so it needs "
            f"at least {subcarriers * rank} bits, not {bits}. Raise the budget, or give the "
            "function a parameter `grid` to report the whole band at once."
        )

    def report(subcarrier: int, layer: int) -> Estimate:
        own, error = slice(layer * antennas, (layer + 1) * antennas), error_cov
        if errors is not None and observation.draw.channels.shape != (count, antennas, users):
            error = errors[:, subcarrier, :, own, own]
        values, received = (each[:, subcarrier, layer] for each in (estimates, layers.observations))
        sent = pilots[-1, subcarrier]
        return call(values, share, observations=received, pilots=sent, error_cov=error)

    return place_by_place(report, subcarriers, rank)
