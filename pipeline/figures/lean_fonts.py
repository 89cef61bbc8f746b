"""Matplotlib cuts each font down anew for every PDF, which is quick only if the font is small."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from fontTools import subset
from matplotlib import font_manager, rc_context, rcParams

CHARACTERS = {"normal": "".join(map(chr, range(32, 127))) + "\xa0−×’±", "italic": "KMT"}


@contextmanager
def lean_fonts() -> Iterator[None]:
    """Draw with small copies of the style's font. Rarer characters come from the whole font."""
    logging.getLogger("fontTools").setLevel(logging.ERROR)  # it warns of the fonts' old dates
    family, installed = rcParams["font.family"], font_manager.fontManager.ttflist
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        name = f"lean{abs(hash(folder))}"  # Matplotlib remembers where it found a name
        entries = [
            font_manager.FontEntry(
                _cut(family[0], style, Path(folder)), name=name, style=style, size="scalable"
            )
            for style in CHARACTERS
        ]
        installed += entries
        maths = {"mathtext.fontset": "custom", "mathtext.it": f"{name}:italic"}
        maths |= {f"mathtext.{kind}": name for kind in ("rm", "bf", "bfit", "cal", "sf", "tt")}
        try:
            with rc_context({"font.family": [name, *family]} | maths):  # type: ignore[arg-type]
                yield
        finally:
            installed[:] = [entry for entry in installed if entry.name != name]


def _cut(family: str, style: str, folder: Path) -> str:
    whole = font_manager.findfont(font_manager.FontProperties(family=[family], style=style))  # type: ignore[arg-type]
    options = subset.Options(glyph_names=True, notdef_outline=True, hinting=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "FFTM"]
    options.legacy_kern = True
    cutter, path = subset.Subsetter(options), str(folder / f"{style}.ttf")
    cutter.populate(text=CHARACTERS[style] + "xm")  # Matplotlib measures these two
    with subset.load_font(str(whole), options) as font:
        cutter.subset(font)
        font.save(path)
    return path
