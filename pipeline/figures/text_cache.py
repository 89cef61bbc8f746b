"""Matplotlib measures a text anew whenever it needs its size, which is a quarter of drawing."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

_SHAPING = ("text", "rotation", "rotation_mode", "ha", "va", "parse_math")


@contextmanager
def cached_texts() -> Iterator[None]:
    """Measure and parse each distinct text once for all figures. Keep the fonts the same in here.

    The measuring is an internal of Matplotlib. Should it be renamed, drawing is only slower.
    """
    measure, parse = getattr(Text, "_get_layout", None), MathTextParser.parse
    layouts: dict[Any, Any] = {}
    parsers: dict[str, MathTextParser] = {}

    def measure_once(text: Any, renderer: Any) -> Any:
        shape = (getattr(text, f"get_{name}")() for name in _SHAPING)
        key = (*shape, hash(text.get_fontproperties()), text.figure.dpi, type(renderer))
        if measure and key not in layouts:
            layouts[key] = measure(text, renderer)
        return layouts[key]

    def parse_once(parser: MathTextParser, *formula: Any, **options: Any) -> Any:
        # A parser remembers its formulas, and each figure comes with a new one.
        return parse(parsers.setdefault(repr(vars(parser)), parser), *formula, **options)

    with (
        patch.object(Text, "_get_layout", measure_once, create=True),
        patch.object(MathTextParser, "parse", parse_once),
    ):
        yield
