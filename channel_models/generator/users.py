"""Where users stand, what they can see of the base station, and their path loss."""

from typing import Any, NamedTuple

import numpy as np

SPEED_OF_LIGHT = 299_792_458.0
CONDITIONS = ("direct", "scattered", "indoor")

Table = dict[str, Any]


class Users(NamedTuple):
    """The users' places, with one entry per user. Angles are seen from the array, in degrees."""

    distance: np.ndarray  # on the ground, in m
    azimuth: np.ndarray
    elevation: np.ndarray
    clear: np.ndarray  # whether the outdoor part of the link has line of sight
    condition: np.ndarray  # one of CONDITIONS

    def select(self, chosen: np.ndarray) -> "Users":
        """Return the users with these indices."""
        return Users(*(values[chosen] for values in self))


def place_users(
    table: Table, count: int, indoor: float, line_of_sight: float | None, rng: np.random.Generator
) -> Users:
    """Draw users evenly over the sector's area, and whether each is indoors or in sight.

    `indoor` and `line_of_sight` are shares, as for `generate_channels`.
    """
    nearest, farthest = table["distance_m"]
    distance = np.sqrt(rng.uniform(nearest**2, farthest**2, count))
    azimuth = rng.uniform(-0.5, 0.5, count) * table["sector_deg"]
    elevation = np.degrees(np.arctan2(table["user_height_m"] - table["height_m"], distance))

    inside = rng.random(count) < indoor
    if line_of_sight is None:
        near = np.minimum(table["always_clear_m"] / distance, 1)
        clear = rng.random(count) < near + (1 - near) * np.exp(-distance / table["clear_decay_m"])
    else:
        clear = rng.random(count) < line_of_sight
        inside &= ~clear
    condition = np.where(inside, "indoor", np.where(clear, "direct", "scattered"))
    return Users(distance, azimuth, elevation, clear, condition)


def positions(table: Table, users: Users) -> np.ndarray:
    """Return the users' places (N, 3) in metres. The array stands above the origin, facing +x."""
    ground = users.distance * np.exp(1j * np.radians(users.azimuth))
    return np.stack([ground.real, ground.imag, np.full(len(ground), table["user_height_m"])], 1)


def outdoor_loss_db(table: Table, users: Users, carrier_ghz: float) -> np.ndarray:
    """Return each user's path loss (N,) in dB, without shadowing and building loss.

    Past the breakpoint, a link with line of sight loses 40 dB per decade.
    """
    rise = table["height_m"] - table["user_height_m"]
    length = np.hypot(users.distance, rise)
    laws = table["path_loss"]
    clear, blocked = (
        law["constant"]
        + law["distance"] * np.log10(length)
        + law["carrier"] * np.log10(carrier_ghz)
        for law in (laws["clear"], laws["blocked"])
    )
    # The breakpoint counts heights from 1 m above the ground.
    heights = (table["height_m"] - 1) * (table["user_height_m"] - 1)
    bend = np.hypot(4 * heights * carrier_ghz * 1e9 / SPEED_OF_LIGHT, rise)
    clear += (40 - laws["clear"]["distance"]) * np.log10(np.maximum(length / bend, 1))
    return np.where(users.clear, clear, np.maximum(clear, blocked))


def building_loss_db(
    table: Table, count: int, carrier_ghz: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw the loss (count,) in dB through the outer wall and inside the building."""
    building = {key: np.array(value) for key, value in table["building"].items()}
    materials = building["material_loss_db"] + carrier_ghz * building["material_loss_db_per_ghz"]
    walls = -10 * np.log10((building["material_share"] * 10 ** (-materials / 10)).sum(1))
    wall = rng.integers(len(walls), size=count)
    depth = building["deepest_m"] * rng.random((2, count)).min(0)
    return (
        building["oblique_loss_db"]
        + rng.normal(walls[wall], building["wall_std_db"][wall])
        + building["loss_db_per_m"] * depth
    )
