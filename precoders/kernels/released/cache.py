"""The released path of `precoders.compiler.cache`."""

from precoders.compiler.cache import *  # noqa: F403
