"""The released path of `precoders.compiler.simd`."""

from precoders.compiler.simd import *  # noqa: F403
