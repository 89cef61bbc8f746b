"""Where channels come from and what is known of them.

Names load on first use, so a job that only evaluates precoders never imports scikit-learn.
"""

from importlib import import_module
from pathlib import Path
from typing import Any

__path__.append(str(Path(__file__).with_name("released")))

_HOMES = {
    "Bank": "bank",
    "CircularGaussianMixture": "mixtures.circular",
    "Grid": "grid",
    "InputError": "errors",
    "generate_channels": "generator",
    "lmmse": "estimation.lmmse",
    "mixture_posterior": "estimation.mixture",
    "pilot_matrix": "pilots",
    "read_bank": "bank",
    "read_channels": "readers",
    "write_bank": "bank",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
