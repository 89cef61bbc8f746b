"""Sum rates of multi-user MISO downlinks with fewer pilots than antennas.

    table = fddp.evaluate("uma", precoders=["awamse", my_precoder], pilots=[4, 8])
    fddp.plot(table, x="power_db")

Names load on first use, so that importing is instant.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from channel_models.bank import Bank
    from channel_models.errors import InputError
    from fddp.datasets import Instances
    from fddp.frames import load
    from fddp.plotting import plot
    from fddp.signatures import evaluate, instances  # a stub that names every keyword

__path__.append(str(Path(__file__).with_name("released")))

__all__ = ["Bank", "InputError", "Instances", "evaluate", "instances", "load", "plot"]
_HOMES = {
    "Bank": "channel_models.bank",
    "InputError": "channel_models.errors",
    "Instances": "fddp.datasets",
    "evaluate": "fddp.studies",
    "instances": "fddp.datasets",
    "load": "fddp.frames",
    "plot": "fddp.plotting",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
