"""Read users' channel exports and covariances.

A file passes through these steps:

1. `containers` recognises its format and opens it as a `tree` of arrays that are not yet read.
2. `variables` lists those arrays by name, and `choice` picks the one that holds the channels.
3. `plan` names its axes, from the scenario's `hints` or else by `axis_inference`, and checks sizes.
4. `reduction` reads it piece by piece, and keeps only what the scenario uses.

If a step needs a setting from the user, `offers` tries the candidates before the error lists them.
"""

from pathlib import Path

from channel_models.readers.channels import Export, peek, peek_grid, read_channels
from channel_models.readers.covariances import read_covariances
from channel_models.readers.description import describe
from channel_models.readers.inputs import ReadingWarning, array_source
from channel_models.readers.matrix import read_matrix

__path__.append(str(Path(__file__).with_name("released")))

__all__ = [
    "Export",
    "ReadingWarning",
    "array_source",
    "describe",
    "peek",
    "peek_grid",
    "read_channels",
    "read_covariances",
    "read_matrix",
]
