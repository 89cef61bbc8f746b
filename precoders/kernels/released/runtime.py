"""The released path of `precoders.compiler.runtime`."""

from precoders.compiler.runtime import *  # noqa: F403
