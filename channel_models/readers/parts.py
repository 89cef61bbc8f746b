"""Pairs of real numbers that are not simply a real and an imaginary part."""

import re

import numpy as np

from channel_models.errors import InputError, suggest
from channel_models.readers.choice import NeedsSetting
from channel_models.readers.probe import FEWEST_VALUES, MOST_VALUES

PLAIN = "real_imag"
# Which of the pair is the angle, and the angle of a full turn.
POLAR = {
    "magnitude_phase": (1, 2 * np.pi),
    "magnitude_degrees": (1, 360.0),
    "phase_magnitude": (0, 2 * np.pi),
    "degrees_magnitude": (0, 360.0),
}
OFFSET = re.compile(r"offset[ _:=]*(-?\d+\.?\d*(?:e[-+]?\d{1,2})?)")


def parse_parts(parts: str) -> str:
    """The user's `parts` setting in its standard form."""
    text = str(parts).strip().lower()
    name = re.sub(r"[\s,-]+", "_", text)
    if name in (PLAIN, *POLAR):
        return name
    if OFFSET.fullmatch(text):
        return text
    raise InputError(f"parts: '{parts}' is unknown. {suggest(name, [PLAIN, *POLAR, 'offset 0.5'])}")


def fold(values: np.ndarray, name: str, axis: int = -1) -> np.ndarray:
    """first + j second, of the pairs along an axis that has this name in `axes`."""
    values = np.moveaxis(values, axis, -1)
    if name == "antenna_pairs":
        first, second = values[..., ::2], values[..., 1::2]
    else:
        first, second = np.split(values, 2, -1)
    return np.moveaxis(first + 1j * second, -1, axis)


def interpret(pairs: np.ndarray, parts: str) -> np.ndarray:
    """The channels, given the stored pairs as first + j second."""
    if match := OFFSET.fullmatch(parts):
        return pairs - float(match[1]) * (1 + 1j)
    if parts == PLAIN:
        return pairs
    angle, turn = POLAR[parts]
    both = pairs.real, pairs.imag
    return both[1 - angle] * np.exp(2j * np.pi / turn * both[angle])


def check_plain(pairs: np.ndarray, name: str) -> None:
    """Refuse pairs that are unlike real and imaginary parts, which are alike and of zero mean."""
    values = pairs.ravel()[:MOST_VALUES].astype(complex)
    values = values[np.isfinite(values) & (values != 0)]
    if len(values) < FEWEST_VALUES:
        return
    both = np.array([values.real, values.imag])
    for parts, (angle, turn) in POLAR.items():
        fills_a_turn = both[angle].std() > turn / 5 and np.ptp(both[angle]) < 1.001 * turn
        if fills_a_turn and both[1 - angle].min() >= 0:
            problem = f"one part of {name} is never negative and the other fills a turn"
            raise _question(f"{problem}, so they seem to be magnitude and phase.", parts)

    means, spread = both.mean(1), both.std(1).max()
    if 0 < spread / 2 < np.abs(means).min() and np.ptp(means) < spread / 2:
        # The offset is most likely a round number: the roundest that the noise allows.
        noise = 4 * spread / np.sqrt(len(pairs))
        rounded = [float(f"{means.mean():.{digits}g}") for digits in range(1, 7)]
        offset = next((x for x in rounded if abs(x - means.mean()) < noise), rounded[-1])
        problem = f"both parts of {name} have a mean of {offset:g}, where channels have 0."
        raise _question(problem, f"offset {offset:g}")


def _question(problem: str, parts: str) -> NeedsSetting:
    note = " The last reads the values as they stand."
    return NeedsSetting(problem, [{"parts": parts}, {"parts": PLAIN}], note)
