"""Compiled kernels. They trust their arguments: call the functions in `precoders` instead."""

from pathlib import Path

__path__.append(str(Path(__file__).with_name("released")))
