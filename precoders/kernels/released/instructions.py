"""The released path of `precoders.compiler.instructions`."""

from precoders.compiler.instructions import *  # noqa: F403
