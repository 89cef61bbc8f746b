"""The error that users see as one line, with no traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The error for a file, key or argument that cannot be used.

    Its message is one line that names the file or key, the cause and the remedy. It is a
    `ValueError`, and the command shows it without a traceback.

    Examples
    --------
    >>> from channel_models import generate_channels
    >>> try:
    ...     generate_channels("umma", 100)
    ... except InputError as error:
    ...     print(error)
    generator: 'umma' is unknown. Did you mean 'uma'?
    """


def suggest(name: str, valid: Iterable[str]) -> str:
    """Return the remedy for a mistyped name: the nearest valid one, or else a list of all."""
    choices = list(valid)
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(name.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(choices)}."
