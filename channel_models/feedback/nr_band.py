"""5G NR's reports over the band, or of several layers, in the form that serves them best."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from channel_models.arrays import AntennaArray, antenna_array
from channel_models.errors import InputError
from channel_models.feedback.band import BandCode, BandCodec
from channel_models.feedback.beliefs import mean_sgcs
from channel_models.feedback.codec import Codec, Training
from channel_models.feedback.forms import Forms, best_forms
from channel_models.feedback.nr_enhanced import COMBINATIONS, EnhancedTypeTwo
from channel_models.feedback.nr_ports import Ports, candidate_ports
from channel_models.feedback.nr_subbands import MAX_SUBBANDS, SubbandTypeOne, SubbandTypeTwo

COMPARED_SAMPLES = 64  # on which the configurations of a codebook are compared
TRIAL_SAMPLES = 192  # enough, since only the few numbers of a decoder are fitted
COMPARED_CODES = 4  # the longest of those within the budget


def band_codes(name: str, array: AntennaArray, subcarriers: int, rank: int) -> list[BandCode]:
    """Return the configurations of a scheme that the standard allows at this rank.

    Each subcarrier is a subband. Types I and II may also join two, or send a wideband report.
    """
    most = 2 * MAX_SUBBANDS if name == "nr_etype2" else MAX_SUBBANDS
    if subcarriers > most:
        raise InputError(
            f"subcarriers: '{name}' reports each subcarrier as a subband, and the standard has no "
            f"report of {subcarriers}. The nearest that it allows has {most}. Set `subcarriers: "
            f"{most}` or fewer."
        )
    if name == "nr_etype2":
        codes = [EnhancedTypeTwo(array, each, subcarriers, rank) for each in COMBINATIONS]
        return [code for code in codes if code.is_allowed]
    sizes = sorted({1, min(2, subcarriers), subcarriers}) if rank <= 2 else []
    if name == "nr_type1":
        return [SubbandTypeOne(array, subcarriers, size, rank) for size in sizes]
    counts = (2, 3, 4) if array.antennas > 4 else (2,)
    return [
        SubbandTypeTwo(array, subcarriers, size, rank, beams, phases, has_amplitudes)
        for size, beams, phases, has_amplitudes in product(sizes, counts, (4, 8), (False, True))
        if size < subcarriers or not has_amplitudes  # a wideband report has no subband amplitudes
    ]


def nr_over_the_band(name: str, training: Training, bits: int) -> Codec:
    """Return the codec with the ports, the rank and the configuration that do best."""
    array = antenna_array(training.array, training.antennas)
    candidates = [
        partial(_measured, code, ports)
        for ports in candidate_ports(training, array)
        for code in _most_accurate(name, ports, training, bits)
    ]
    if not candidates:
        raise no_report_fits(name, bits)
    return best_forms(candidates, training, TRIAL_SAMPLES)


def no_report_fits(name: str, bits: int) -> InputError:
    """Return the error for a budget that would do for the antennas, but not for the pilots."""
    return InputError(
        f"feedback_bits: no report of '{name}' on the pilots' ports fits into {bits} bits. "
        "Raise the budget, or use `nr_ports: best`."
    )


def _most_accurate(name: str, ports: Ports, training: Training, bits: int) -> Iterator[BandCode]:
    """Yield for each rank the configuration within the budget that has the highest SGCS."""
    seen = training.sample(COMPARED_SAMPLES).seen
    layers = np.vstack([ports.carry(block.estimates, block.pilots) for block in seen])
    layers = layers.reshape(len(layers), training.subcarriers, training.layers, -1)

    def accuracy(code: BandCode) -> float:
        codewords = code.codewords(code.search(layers))
        return mean_sgcs(codewords, layers[:, :, : codewords.shape[2]])

    for rank in range(1, min(training.layers, 4) + 1):
        codes = band_codes(name, ports.panel, training.subcarriers, rank)
        codes = sorted((c for c in codes if sum(c.widths) <= bits), key=lambda c: -sum(c.widths))
        if codes:
            yield max(codes[:COMPARED_CODES], key=accuracy) if len(codes) > 1 else codes[0]


def _measured(code: BandCode, ports: Ports, training: Training) -> Forms:
    """Return the codec that decodes with the bank, paired with the one of the plain codeword."""
    return Forms(*BandCodec.measure(code, ports, training))
