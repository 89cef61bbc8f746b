"""When each ray reaches the user, and from where (TR 38.901, section 7.5, steps 4 to 8 and 11)."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from channel_models.generator.clusters import (
    Clusters,
    LargeScale,
    after_direct,
    at_carrier,
    cluster_angles,
    correlation_matrix,
    log_normal,
    ray_offsets,
)
from channel_models.generator.users import Table, Users

SPREADS = ("delay", "arrival_azimuth", "arrival_zenith")
# With a direct path, delays are divided by this polynomial in the K-factor in dB.
K_DELAY_SCALING = [0.7705, -0.0433, 0.0002, 0.000017]
# The two strongest clusters are spread over three delays, in units of the cluster's delay spread.
SUBCLUSTER_DELAYS = np.array([0, 1.28, 2.56])
SUBCLUSTER_OF_RAY = np.tile([0, 0, 0, 0, 1, 1, 2, 2, 1, 0], 2)
SHORTEST_CLUSTER_SPREAD_NS = 0.25


class Arrivals(NamedTuple):
    """The rays as the user sees them, grouped into taps of up to 20 rays that share a delay."""

    azimuth: np.ndarray  # (users, rays) in degrees, as seen from the user
    elevation: np.ndarray
    tap_rays: np.ndarray  # (users, taps, 20): the numbers of the rays
    is_member: np.ndarray  # (users, taps, 20): false where a tap has fewer rays
    tap_delays_s: np.ndarray  # (users, taps)


def draw_arrivals(
    table: Table,
    condition: str,
    users: Users,
    large: LargeScale,
    clusters: Clusters,
    carrier_ghz: float,
    rng: np.random.Generator,
) -> Arrivals:
    """Draw each ray's delay and direction of arrival, for users in one condition.

    The spreads of delay and arrival are correlated with those at the base station, in `large`.
    """
    own = table[condition]
    normals = np.vstack([large.normals, rng.standard_normal((3, len(users.distance)))])
    correlated = np.linalg.cholesky(correlation_matrix(own))[4:] @ normals
    delay_spread, azimuth_spread, zenith_spread = (
        log_normal(own[f"{name}_spread"], normal, table, carrier_ghz)
        for name, normal in zip(SPREADS, correlated, strict=True)
    )

    def angles(plane: str, spread: np.ndarray, direct: np.ndarray) -> np.ndarray:
        spread = np.minimum(spread, table[f"largest_{plane}_spread_deg"])
        centres = direct[:, None] + cluster_angles(plane, own, clusters, large, spread, rng)
        # The shuffle couples the rays' angles of departure and arrival at random (step 8).
        offsets = rng.permuted(ray_offsets(table, centres.shape), axis=2)
        width = own["arrival_cluster_spread_deg"][plane]
        return after_direct(direct, centres[..., None].astype(np.float32) + width * offsets)

    delays = clusters.delay * delay_spread[:, None]
    if condition == "direct":
        delays /= polyval(large.k_factor_db, K_DELAY_SCALING)[:, None]
    cluster_ns = at_carrier(own["cluster_delay_spread_ns"], table, carrier_ghz)
    cluster_s = 1e-9 * max(cluster_ns, SHORTEST_CLUSTER_SPREAD_NS)
    return Arrivals(
        angles("azimuth", azimuth_spread, users.azimuth + 180),
        angles("zenith", zenith_spread, -users.elevation * (condition != "indoor")),
        *_taps(clusters.power, delays, cluster_s, has_direct=condition == "direct"),
    )


def _taps(
    powers: np.ndarray, delays: np.ndarray, cluster_spread_s: float, has_direct: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the last three fields of `Arrivals`.

    Each cluster gives one tap, the two strongest give three each, and a direct path gives one.
    """
    (users, count), rays = powers.shape, len(SUBCLUSTER_OF_RAY)
    ranks = np.r_[0, 0, 0, 1, 1, 1, 2:count]
    cluster = np.argsort(-powers, axis=1)[:, ranks]
    part = np.r_[0:3, 0:3, np.zeros(count - 2, int)]
    numbers = 1 + rays * cluster[..., None] + np.arange(rays)
    is_member = (part[:, None] == SUBCLUSTER_OF_RAY) | (ranks[:, None] > 1)
    delays = np.take_along_axis(delays, cluster, 1) + cluster_spread_s * SUBCLUSTER_DELAYS[part]
    if has_direct:
        numbers = np.hstack([numbers, np.zeros((users, 1, rays), int)])
        is_member = np.vstack([is_member, np.arange(rays) == 0])
        delays = np.hstack([delays, np.zeros((users, 1))])
    return numbers, np.broadcast_to(is_member, numbers.shape), delays
