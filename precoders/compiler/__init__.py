"""Turns the kernels into cached machine code. Every use of Numba's internals is in builder.py."""
