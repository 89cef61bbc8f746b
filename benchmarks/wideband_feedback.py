"""`learned` beside enhanced Type II over the band: accuracy, another cell, storage and time.

python -m benchmarks.wideband_feedback [--channels FILE.npy] [--only accuracy|other_cell|rates]

FILE.npy holds channels (N, 1, F, A, 32) of a 2 × 8 panel, such as those of `sionna_channels`. If
`nr_csi` (github.com/z3rd3n/codebooks) can be imported, its encoder is timed beside ours.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

import fddp
from benchmarks.model_studies import print_header, print_row
from channel_models import generate_channels, read_channels
from channel_models.arrays import AntennaArray
from channel_models.feedback import SCHEMES, Training, UserEstimates
from channel_models.feedback.beliefs import mean_sgcs
from channel_models.layers import receivers
from pipeline.locations import HOME

ARRAY = AntennaArray(2, 8, 2)
COMBINATIONS = {62: 1, 91: 2, 168: 4, 279: 6}  # by their bits
TRAINING_USERS, TIMED_USERS = 9000, 64


def learn(name: str, channels: np.ndarray, bits: int) -> Any:
    training = Training.of_known(first_layers(channels[:TRAINING_USERS]), ARRAY)
    return SCHEMES[name](replace(training, nr_ports="antennas"), bits)


def first_layers(channels: np.ndarray) -> np.ndarray:
    return receivers(channels[:, 0], 1) @ channels[:, 0]


def held_out_sgcs(codec: Any, channels: np.ndarray) -> float:
    layers = first_layers(channels[TRAINING_USERS:])
    messages = codec.encode(UserEstimates.of_known(layers), 0)
    means = [codec.decode(part, 0)[0] for part in np.array_split(messages, 16)]
    return mean_sgcs(np.concatenate(means), layers)


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    started = time.process_time()
    return work(), time.process_time() - started


def our_encoder(codec: Any, channels: np.ndarray) -> None:
    codec.encode(UserEstimates.of_known(first_layers(channels)), 0)


def public_encoder(combination: int, channels: np.ndarray) -> None:
    from nr_csi.codebooks.etype2_r16 import R16Type2Codebook
    from nr_csi.config import AntennaConfig

    codebook = R16Type2Codebook(AntennaConfig.standard(8, 2), channels.shape[2], combination)
    for channel in channels[..., ARRAY.ports.ravel()].conj().astype(complex):
        codebook.select(channel)


def accuracy(channels: np.ndarray) -> None:
    """Both encoders start from the channels, so the layers' decomposition is timed too."""
    print_header(
        *("bits", "`nr_etype2`", "`learned`", "with 70% of the bits", "stored numbers", "learning"),
        "ms a report: `nr_etype2`, `learned`, public",
    )
    learn("learned", channels[:64], 30)  # loads the kernel
    for bits, combination in COMBINATIONS.items():
        ours, seconds = timed(partial(learn, "learned", channels, bits))
        codecs = (
            learn("nr_etype2", channels, bits),
            ours,
            learn("learned", channels, 7 * bits // 10),
        )
        encoders = [partial(our_encoder, codec) for codec in codecs[:2]]
        encoders += [partial(public_encoder, combination)] if find_spec("nr_csi") else []
        runs = [[timed(partial(e, channels[-TIMED_USERS:]))[1] for e in encoders] for _ in range(3)]
        code = ours.codecs[0].code
        stored = 2 * sum(words.size for words in (code.beams, *code.patterns[1:]))
        scores = (f"{held_out_sgcs(codec, channels):.3f}" for codec in codecs)
        times = ", ".join(f"{each:.2f}" for each in 1e3 * np.min(runs, 0) / TIMED_USERS)
        print_row([bits, *scores, f"{stored:,}", f"{seconds:.1f} s", times])


def other_cell(channels: np.ndarray) -> None:
    print_header("`learned` trained in", *map(str, COMBINATIONS))
    grid = dict(zip(("subcarriers", "receive_antennas"), channels.shape[2:4], strict=True))
    other = generate_channels("umi", TRAINING_USERS, array=ARRAY, **grid).channels
    other /= np.sqrt(np.mean(np.abs(other) ** 2, (1, 2, 3, 4), keepdims=True))
    scores = [held_out_sgcs(learn("learned", other, bits), channels) for bits in COMBINATIONS]
    print_row(["a generated urban micro cell", *(f"{score:.3f}" for score in scores)])


def rates(channels: np.ndarray) -> None:
    table = fddp.evaluate(
        channels,
        axes=["sample", "snapshot", "subcarrier", "receiver", "antenna"],
        subcarriers="all",
        receive_antennas="all",
        array=[2, 8],
        polarisations=2,
        evaluation="held_out",
        estimator="perfect",
        streams=1,
        power_db=20,
        precoders=["ergodic", "rzf"],
        feedback=["nr_etype2", "learned"],
        feedback_bits=list(COMBINATIONS),
        setups=16,
        realizations=4,
        jobs=1,
        progress=False,
    )
    columns = ["precoder", "feedback", "feedback_bits", "bits_used", "sgcs", "sum_rate", "ci95"]
    print_header(*columns)
    for row in table[columns].round(3).itertuples(index=False):
        print_row(row)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, other_cell, rates)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels")
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    if options.channels:
        chosen = np.load(options.channels)
    else:
        whole: dict[str, Any] = {"subcarriers": "all", "receive_antennas": "all"}
        chosen = read_channels(HOME / "data" / "uma_wideband.h5", **whole).channels
    chosen = chosen / np.sqrt(np.mean(np.abs(chosen) ** 2, (1, 2, 3, 4), keepdims=True))
    for name in [options.only] if options.only else parts:
        parts[name](chosen)
