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
# Of the phases φ of channels, the means of exp(jφ), exp(2jφ) and exp(4jφ) stay below this.
UNEVEN_PHASES = 0.35
SQUARE = 0.2  # -E z⁴ / E |z|⁴ is 0 for channels, and 0.43 for points that fill a square
LOPSIDED = 0.08  # of their range, the median of magnitudes lies this far from its middle, or more
OFFSET = re.compile(r"offset[ _:=]*(-?\d+\.?\d*(?:e[-+]?\d{1,2})?)")


def parse_parts(parts: str) -> str:
    """Check the key `parts`, and return it in its standard form."""
    text = str(parts).strip().lower()
    name = re.sub(r"[\s,-]+", "_", text)
    if name in (PLAIN, *POLAR):
        return name
    if OFFSET.fullmatch(text):
        return text
    raise InputError(f"parts: '{parts}' is unknown. {suggest(name, [PLAIN, *POLAR, 'offset 0.5'])}")


def fold(values: np.ndarray, name: str, axis: int = -1) -> np.ndarray:
    """Join the two parts along an axis of real values, and return first + j second.

    On an axis called antenna_pairs the parts alternate. On any other, each fills one half.
    """
    values = np.moveaxis(values, axis, -1)
    if name == "antenna_pairs":
        first, second = values[..., ::2], values[..., 1::2]
    else:
        first, second = np.split(values, 2, -1)
    return np.moveaxis(first + 1j * second, -1, axis)


def interpret(pairs: np.ndarray, parts: str) -> np.ndarray:
    """Return the channels that the stored pairs, first + j second, mean under the key `parts`."""
    if match := OFFSET.fullmatch(parts):
        return pairs - float(match[1]) * (1 + 1j)
    if parts == PLAIN:
        return pairs
    angle, turn = POLAR[parts]
    both = pairs.real, pairs.imag
    return both[1 - angle] * np.exp(2j * np.pi / turn * both[angle])


def check_plain(pairs: np.ndarray, name: str) -> None:
    """Refuse pairs that are unlike real and imaginary parts, which are alike and of zero mean."""
    parts = _likely_parts(pairs)
    if parts in POLAR:
        problem = f"one part of {name} is never negative and the other fills a turn, so they seem"
        problem += " to be magnitude and phase."
    elif offset := OFFSET.fullmatch(parts):
        problem = f"both parts of {name} have a mean of {offset[1]}, where channels have 0."
    else:
        return
    note = " The last reads the values as they stand."
    raise NeedsSetting(problem, [{"parts": parts}, {"parts": PLAIN}], note)


def look_like_channels(pairs: np.ndarray) -> bool:
    """Return whether first + j second can be channels, whose phases are spread evenly.

    Those of positions, ray parameters or magnitudes are not, whatever the pairs are taken to mean.
    """
    values, parts = _some_values(pairs), _likely_parts(pairs)
    if len(values) < FEWEST_VALUES:
        return True
    chance = 3 / np.sqrt(len(values))
    low, middle, high = np.percentile(values.view(float), [5, 50, 95])
    is_lopsided = abs(low + high - 2 * middle) > (LOPSIDED + chance) * (high - low)
    if OFFSET.fullmatch(parts) and is_lopsided:
        return False
    values = interpret(values, parts)
    is_even = (abs(np.mean(np.sign(values) ** n)) < UNEVEN_PHASES + chance for n in (1, 2, 4))
    return all(is_even) and not _fill_a_square(values)


def _fill_a_square(values: np.ndarray) -> bool:
    """Whether the largest values lie on the diagonals, as for pairs that are each drawn evenly."""
    fourth = (values / abs(values).max()) ** 4
    return bool(fourth.real.sum() < -SQUARE * abs(fourth).sum() - 3 * np.linalg.norm(fourth))


def _some_values(pairs: np.ndarray) -> np.ndarray:
    values = pairs.ravel()[:MOST_VALUES].astype(complex)
    return values[np.isfinite(values) & (values != 0)]


def _likely_parts(pairs: np.ndarray) -> str:
    """The `parts` setting that first + j second suggests."""
    values = _some_values(pairs)
    if len(values) < FEWEST_VALUES:
        return PLAIN
    both = np.array([values.real, values.imag])
    for parts, (angle, turn) in POLAR.items():
        fills_a_turn = both[angle].std() > turn / 5 and np.ptp(both[angle]) < 1.001 * turn
        if fills_a_turn and both[1 - angle].min() >= 0:
            return parts

    means, spread = both.mean(1), both.std(1).max()
    if 0 < spread / 2 < np.abs(means).min() and np.ptp(means) < spread / 2:
        # The offset is most likely a round number: the roundest that the noise allows.
        noise = 4 * spread / np.sqrt(len(pairs))
        rounded = [float(f"{means.mean():.{digits}g}") for digits in range(1, 7)]
        offset = next((x for x in rounded if abs(x - means.mean()) < noise), rounded[-1])
        return f"offset {offset:g}"
    return PLAIN
