"""The released path of `precoders.compiler.builder`."""

from precoders.compiler.builder import *  # noqa: F403
