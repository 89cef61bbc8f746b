"""Compare a network of your own with `learned` and `nr_etype2`. It needs PyTorch.

    pip install torch
    python examples/autoencoder.py

The network is small and trains for a few minutes. It shows where yours goes, and is no baseline.
"""

import argparse
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import nn

import fddp

LINK: dict[str, Any] = {
    "receive_antennas": 2,
    "pilots": 32,
    "streams": 1,
    "evaluation": "held_out",
    "estimator": "perfect",
    "power_db": 20,
    "precoders": "rzf",
}
LEVELS = 4  # of each number that is sent, which therefore takes 2 bits
WIDTH, BATCH = 256, 128


class Autoencoder(nn.Module):
    """Sends the directions (N, F, M) of a layer on F subcarriers in so many bits."""

    def __init__(self, subcarriers: int, antennas: int, bits: int) -> None:
        super().__init__()
        size = 2 * subcarriers * antennas
        self.encoder = perceptron(size + 2 * antennas**2, bits // 2)
        self.decoder = perceptron(bits // 2, size)

    def encode(self, layers: torch.Tensor) -> torch.Tensor:
        """Return whole numbers (N, bits / 2) below LEVELS: all that the user sends."""
        directions = layers / layers.norm(dim=-1, keepdim=True)
        covariance = directions.mT @ directions.conj() / layers.shape[1]
        # Each subcarrier's phase is arbitrary, so it is set against the band's main direction.
        main = torch.linalg.matrix_power(covariance, 8)[..., :1]
        turned = directions * torch.sgn(directions.conj() @ main)
        inputs = [torch.view_as_real(x).flatten(1) for x in (4 * turned, 16 * covariance)]
        exact = (LEVELS - 1) * torch.sigmoid(self.encoder(torch.cat(inputs, 1)))
        return exact.round().detach() + (exact - exact.detach())  # gradients skip the rounding

    def forward(self, layers: torch.Tensor) -> torch.Tensor:
        """Return the unit directions (N, F, M) that the base station makes of those numbers."""
        outputs = self.decoder(self.encode(layers) - (LEVELS - 1) / 2)
        directions = torch.view_as_complex(outputs.reshape(*layers.shape, 2))
        return directions / directions.norm(dim=-1, keepdim=True)


def perceptron(inputs: int, outputs: int) -> nn.Module:
    hidden = nn.Linear(inputs, WIDTH), nn.GELU(), nn.Linear(WIDTH, WIDTH), nn.GELU()
    return nn.Sequential(*hidden, nn.Linear(WIDTH, outputs))


def training_layers(users: int) -> torch.Tensor:
    """Return the strongest layers (N, F, M) of users that are drawn from the training channels."""
    examples = fddp.instances(
        "uma_wideband",
        from_training=True,
        with_error_cov=False,
        setups=2,
        realizations=users // (2 * 8),  # of 8 users each
        **LINK,
    )
    estimates = np.moveaxis(examples.estimates, -1, 1).reshape(-1, *examples.estimates.shape[1:-1])
    layers = np.linalg.svd(estimates, full_matrices=False)[2][:, :, 0]
    return torch.from_numpy(layers.astype(np.complex64))


def train(layers: torch.Tensor, bits: int, steps: int) -> Autoencoder:
    """Return a network that maximises the SGCS of these layers."""
    torch.manual_seed(0)
    network = Autoencoder(layers.shape[1], layers.shape[2], bits)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 2e-3, total_steps=steps)
    for step in range(steps):
        # Reordering the subcarriers makes new examples, so the network learns none by heart.
        batch = layers[torch.randint(len(layers), (BATCH,))].roll(step, 1)
        sgcs = torch.linalg.vecdot(network(batch), batch).abs().square().mean()
        optimiser.zero_grad()
        (-sgcs).backward()
        optimiser.step()
        schedule.step()
        if step % 1000 == 0:
            print(f"step {step} of {steps}: SGCS {sgcs.item():.3f} on training channels")
    return network


def autoencoder(estimates: np.ndarray, bits: int, grid: Any, *, network: Autoencoder) -> np.ndarray:
    """The feedback stage. Because it asks for `grid`, it gets layers (R, F, D, M, K) whole.

    It returns no error covariance, so the link measures one on training channels.
    """
    layers = np.moveaxis(estimates[:, :, 0], -1, 1)
    rows = torch.from_numpy(layers.reshape(-1, grid.subcarriers, grid.antennas).astype("complex64"))
    with torch.no_grad():
        decoded = network(rows).numpy().reshape(layers.shape)
    return np.moveaxis(decoded, 1, -1)[:, :, None]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bits", type=int, default=62)
    parser.add_argument("--steps", type=int, default=3000)
    parser.add_argument("--users", type=int, default=16000, help="examples to train on")
    options = parser.parse_args()
    trained = train(training_layers(options.users), options.bits, options.steps)
    table = fddp.evaluate(
        "uma_wideband",
        own_feedback={"autoencoder": partial(autoencoder, network=trained)},
        feedback=["autoencoder", "learned", "nr_etype2"],
        feedback_bits=options.bits,
        setups=10,
        realizations=4,
        **LINK,
    )
    print(table[["feedback", "bits_used", "sgcs", "sum_rate", "ci95"]].to_string(index=False))
