"""Draw Sionna's urban macro channels in the cell of data/uma_wideband.h5.

This needs `pip install sionna-no-rt==2.2.0`.
"""

from typing import Any

import numpy as np

CARRIER_HZ, SPACING_HZ, SUBCARRIERS = 2.14e9, 720e3, 13
DISTANCE_M, SPEED_KMH, INTERVAL_MS = (35, 290), 30, 5
BATCH = 100  # users at a time; the fastest of 10, 25, 50, 100 and 250


def sionna_channels(
    users: int, snapshots: int = 1, indoor: float = 0.8, line: bool = False
) -> np.ndarray:
    """Channels (N, S, 13, 2, 32) without path loss, with the ports in this project's order.

    The base station has a 2 × 8 panel with slants of ±45°, or else a line of vertical antennas.
    """
    import torch
    from sionna.phy import config
    from sionna.phy.channel import cir_to_ofdm_channel, tr38901

    def tensor(values: Any) -> Any:
        return torch.tensor(np.array(values), dtype=torch.float32)

    config.seed, rng = 1, np.random.default_rng(1)
    layout = (1, 32, "single", "V") if line else (2, 8, "dual", "cross")
    panel = tr38901.PanelArray(*layout, "38.901", CARRIER_HZ)
    phone = tr38901.PanelArray(1, 1, "dual", "VH", "omni", CARRIER_HZ)
    model = tr38901.UMa(
        CARRIER_HZ, "low", phone, panel, "downlink", False, False, spec_version="16.1"
    )
    _, sideways, upwards = panel.ant_pos.numpy().T
    ports = np.lexsort([np.arange(32), upwards, sideways])
    offsets = tensor((np.arange(SUBCARRIERS) - SUBCARRIERS // 2) * SPACING_HZ)
    zeros, parts = np.zeros(BATCH), []
    for _ in range(0, users, BATCH):  # each user has a cell of its own
        distance = np.sqrt(rng.uniform(DISTANCE_M[0] ** 2, DISTANCE_M[1] ** 2, BATCH))
        place = distance * np.exp(1j * np.radians(rng.uniform(-60, 60, BATCH)))
        heading = rng.uniform(-np.pi, np.pi, BATCH)
        velocity = SPEED_KMH / 3.6 * np.exp(1j * heading)
        vectors = (
            [place.real, place.imag, zeros + 1.5],
            [zeros, zeros, zeros + 25],
            [heading, zeros, zeros],
            [zeros, zeros, zeros],
            [velocity.real, velocity.imag, zeros],
        )
        is_indoors = torch.tensor(rng.random((BATCH, 1)) < indoor)
        model.set_topology(*(tensor(x).T[:, None] for x in vectors), is_indoors)
        response = cir_to_ofdm_channel(offsets, *model(snapshots, 1000 / INTERVAL_MS))
        parts.append(response.numpy()[:, 0, :, 0].transpose(0, 3, 4, 1, 2)[..., ports])
    return np.concatenate(parts)[:users]
