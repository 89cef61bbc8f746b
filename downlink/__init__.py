"""One simulated downlink: draw → sound → estimate → feed back → precode → score.

Read `link.py` first. Each stage has a file in `stages/` with its table of built-in functions, and
`catalogue.py` joins the tables. Nothing here reads a file or a config.
"""

from pathlib import Path

# Modules that have moved can still be imported under their released names.
__path__.append(str(Path(__file__).with_name("released")))
