"""Read users' channel exports and covariances.

`containers` opens a file as a lazy `tree`, `variables` names its arrays, `plan` settles the
variable and its axes, and `reduction` turns the pieces into samples by antennas. Where a file
leaves something open, `axis_inference` ranks the readings and `offers` tries them.
"""

from channel_models.readers.channels import Export, peek, read_channels
from channel_models.readers.covariances import read_covariances
from channel_models.readers.description import describe
from channel_models.readers.inputs import ReadingWarning, array_source
from channel_models.readers.matrix import read_matrix

__all__ = [
    "Export",
    "ReadingWarning",
    "array_source",
    "describe",
    "peek",
    "read_channels",
    "read_covariances",
    "read_matrix",
]
