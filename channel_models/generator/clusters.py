"""Each user's spreads, clusters and rays, as they leave the base station.

These are steps 4 to 7 of TR 38.901, section 7.5, as far as a single antenna on a single subcarrier
can tell. arrivals.py adds the delays and the user's side.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from channel_models.generator.users import Table, Users

WEAKEST_CLUSTER_DB = -25.0  # the standard drops clusters this far below the strongest
# With a direct path, the standard scales angles by these polynomials in the K-factor in dB.
K_SCALING = {
    "azimuth": [1.1035, -0.028, -0.002, 0.0001],
    "zenith": [1.3086, 0.0339, -0.0077, 0.0002],
}


class LargeScale(NamedTuple):
    """The large-scale parameters, with one entry per user. Spreads are rms, in degrees."""

    azimuth_spread: np.ndarray
    zenith_spread: np.ndarray
    median_zenith_spread: np.ndarray
    shadowing_db: np.ndarray  # a gain
    direct_share: np.ndarray  # of the power: K / (K + 1)
    normals: np.ndarray = np.zeros((4, 0))  # (4, users): the draws that arrivals correlate with
    zenith_offset: np.ndarray = np.zeros(1)  # of the clusters below the direct path, in degrees

    @property
    def k_factor_db(self) -> np.ndarray:
        return 10 * np.log10(self.direct_share / (1 - self.direct_share))


class Clusters(NamedTuple):
    """The power and the delay of each cluster, as arrays (users, clusters)."""

    power: np.ndarray  # with the direct path's, a user's powers sum to 1
    delay: np.ndarray  # from the first cluster on, in units of the user's delay spread


class Rays(NamedTuple):
    """The rays that leave the base station, as arrays (users, rays).

    Ray 0 is the direct path. A user's powers sum to 1, less the weak clusters that are dropped.
    """

    power: np.ndarray
    azimuth: np.ndarray  # degrees
    elevation: np.ndarray


def draw_large_scale(
    table: Table, condition: str, users: Users, carrier_ghz: float, rng: np.random.Generator
) -> LargeScale:
    """Draw the angular spreads, the shadowing and the K-factor of some users (step 4).

    The users are all in one `condition`: "direct", "scattered" or "indoor". The parameters are
    log-normal and correlated with each other.
    """
    own = table[condition]
    normals = rng.standard_normal((4, len(users.distance)))
    azimuth, zenith, shadowing, k_factor = (
        np.linalg.cholesky(correlation_matrix(own)[:4, :4]) @ normals
    )
    azimuth_spread = log_normal(own["azimuth_spread"], azimuth, table, carrier_ghz)

    laws = table["zenith_spread"]
    law = {
        key: np.where(users.clear, laws["clear"][key], laws["blocked"][key])
        for key in laws["clear"]
    }
    rise = table["height_m"] - table["user_height_m"]
    log_zenith = law["mean"] + law["per_km"] * users.distance / 1000 + law["per_height_m"] * rise
    median_zenith = 10 ** np.maximum(log_zenith, law["lowest"])

    offset = table["zenith_offset"]
    constant, slope, level = (
        at_carrier(offset[key], table, carrier_ghz) for key in ("constant", "slope", "level")
    )
    blocked_offset = constant - 10**level * np.maximum(users.distance, offset["nearest_m"]) ** slope

    ratio = np.zeros_like(k_factor)
    if "k_factor_db" in own:
        ratio = 10 ** ((own["k_factor_db"]["mean"] + own["k_factor_db"]["std"] * k_factor) / 10)
    return LargeScale(
        np.minimum(azimuth_spread, table["largest_azimuth_spread_deg"]),
        np.minimum(median_zenith * 10 ** (law["std"] * zenith), table["largest_zenith_spread_deg"]),
        median_zenith,
        own["shadowing_db"] * shadowing,
        ratio / (1 + ratio),
        normals,
        np.where(users.clear, 0, blocked_offset),
    )


def draw_clusters(
    table: Table, condition: str, large: LargeScale, rng: np.random.Generator
) -> Clusters:
    """Draw the clusters' exponential delays, and powers that fall with them (steps 5 and 6)."""
    own = table[condition]
    delays = rng.standard_exponential((len(large.direct_share), own["clusters"]))
    shadowing = rng.normal(0, own["cluster_shadowing_db"], delays.shape)
    powers = np.exp(-(own["delay_scaling"] - 1) * delays) * 10 ** (shadowing / 10)
    powers = powers / powers.sum(1, keepdims=True) * (1 - large.direct_share[:, None])
    return Clusters(powers, own["delay_scaling"] * (delays - delays.min(1, keepdims=True)))


def draw_rays(
    table: Table,
    condition: str,
    users: Users,
    large: LargeScale,
    rng: np.random.Generator,
    clusters: Clusters | None = None,
) -> Rays:
    """Draw the direct path and 20 rays around each cluster (step 7).

    The clusters are drawn too, unless they are given.
    """
    own = table[condition]
    clusters = clusters or draw_clusters(table, condition, large, rng)
    powers = clusters.power
    if table["variant"] == "38901":
        azimuth = cluster_angles("azimuth", own, clusters, large, large.azimuth_spread, rng)
        elevation = cluster_angles("zenith", own, clusters, large, large.zenith_spread, rng)
        elevation -= large.zenith_offset[:, None]
        powers = powers * (powers > 10 ** (WEAKEST_CLUSTER_DB / 10) * powers.max(1, keepdims=True))
    else:
        azimuth = _with_spread(rng.normal(size=powers.shape), powers, large.azimuth_spread)
        elevation = _with_spread(rng.laplace(size=powers.shape), powers, large.zenith_spread)

    offsets = ray_offsets(table, powers.shape)
    zenith_width = 3 / 8 * large.median_zenith_spread[:, None, None]
    if table["variant"] == "quadriga":
        zenith_width = table["quadriga_cluster_zenith_spread_deg"][condition]
    shares = powers[..., None].repeat(offsets.shape[2], 2) / offsets.shape[2]
    return Rays(
        after_direct(large.direct_share, shares),
        _around(users.azimuth, azimuth, own["cluster_spread_deg"] * offsets),
        _around(users.elevation, elevation, zenith_width * rng.permuted(offsets, axis=2)),
    )


def cluster_angles(
    plane: str,
    own: Table,
    clusters: Clusters,
    large: LargeScale,
    spread: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw the clusters' angles (users, clusters) from the direct path, in degrees.

    As in the standard, the weaker a cluster, the farther out it lies. `own` is the table of the
    users' condition, and `spread` (users,) is in degrees.

    `plane` is azimuth, where power falls like a Gaussian, or zenith, where it falls exponentially.
    """
    is_first = clusters.delay == 0
    powers = clusters.power + is_first * large.direct_share[:, None]
    depth = -np.log(powers / powers.max(1, keepdims=True))
    scaling = own["angle_scaling"][plane]
    angles = (2 / 1.4 * np.sqrt(depth) if plane == "azimuth" else depth) / scaling
    has_direct = "k_factor_db" in own
    if has_direct:
        angles /= polyval(large.k_factor_db, K_SCALING[plane])[:, None]
    angles = angles * rng.choice([-1, 1], angles.shape) + rng.normal(0, 1 / 7, angles.shape)
    if has_direct:
        angles -= (angles * is_first).sum(1, keepdims=True)
    return angles * spread[:, None]


def ray_offsets(table: Table, shape: tuple[int, ...]) -> np.ndarray:
    """Return the rays' offsets (*shape, 20) from their cluster, with an rms spread of 1."""
    offsets = np.array(table["ray_offsets"], np.float32)
    return np.broadcast_to(np.concatenate([offsets, -offsets]), (*shape, 2 * len(offsets)))


def at_carrier(pair: list[float], table: Table, carrier_ghz: float) -> float:
    """Return a + b log10(carrier), for a parameter that a table gives as the pair [a, b]."""
    carrier = table["carrier_offset_ghz"] + max(carrier_ghz, table["lowest_spread_carrier_ghz"])
    return np.dot(pair, [1, np.log10(carrier)])


def log_normal(law: Table, normal: np.ndarray, table: Table, carrier_ghz: float) -> np.ndarray:
    """Turn standard normal draws into spreads. `law` holds the mean and std of their log10."""
    mean, std = (at_carrier(law[key], table, carrier_ghz) for key in ("mean", "std"))
    return 10 ** (mean + std * normal)


def correlation_matrix(own: Table) -> np.ndarray:
    """Return the correlations (7, 7) of the large-scale parameters in one condition's table.

    They are the azimuth and zenith spreads of departure, the shadowing and the K-factor, and then
    the spreads of delay, arrival azimuth and arrival zenith.
    """
    order = ["azimuth", "zenith", "shadowing", "k"]
    matrix = np.eye(7)
    for pair, correlation in own["correlations"].items():
        first, second = map(order.index, pair.split("_"))
        matrix[first, second] = matrix[second, first] = correlation
    for row in own["arrival_correlations"]:
        matrix[len(row), : len(row)] = matrix[: len(row), len(row)] = row
    return matrix


def _with_spread(angles: np.ndarray, powers: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Scale cluster angles to each user's rms spread. The direct path lies at angle 0."""
    variance = (powers * angles**2).sum(1) - (powers * angles).sum(1) ** 2
    return angles * (spread / np.sqrt(variance))[:, None]


def _around(direct: np.ndarray, clusters: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The rays' angles, given the clusters' from the direct path and the rays' from these."""
    return after_direct(direct, (direct[:, None] + clusters)[..., None] + offsets)


def after_direct(direct: np.ndarray, clustered: np.ndarray) -> np.ndarray:
    """Join the direct path's values (users,) and the clusters' (users, clusters, 20).

    The result is (users, rays), in single precision and with the direct path first.
    """
    return np.hstack([direct[:, None], clustered.reshape(len(direct), -1)], dtype=np.float32)
