"""The released path of `precoders.compiler.decorators`."""

from precoders.compiler.decorators import *  # noqa: F403
