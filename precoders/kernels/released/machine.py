"""The released path of `precoders.compiler.machine`."""

from precoders.compiler.machine import *  # noqa: F403
