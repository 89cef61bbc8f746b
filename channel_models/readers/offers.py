"""Try the settings that a refusal offers, so that each works when it is pasted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice

from channel_models.errors import InputError
from channel_models.readers.choice import MAX_LISTED, NeedsSetting, Settings
from channel_models.readers.plan import Hints


@contextmanager
def only_working_offers(hints: Hints, attempt: Callable[[Hints], None]) -> Iterator[None]:
    """Drop the offers that `attempt` refuses, and complete those that raise another question."""
    try:
        yield
    except NeedsSetting as question:
        faults: list[InputError] = []
        offers = list(islice(_working(question.options, hints, attempt, faults), MAX_LISTED))
        if not offers:
            raise InputError(f"{question.problem} No setting reads it: {faults[0]}") from None
        raise NeedsSetting(question.problem, offers, question.note) from None


def _working(
    options: list[Settings],
    hints: Hints,
    attempt: Callable[[Hints], None],
    faults: list[InputError],
    answered: frozenset[str] = frozenset(),
) -> Iterator[Settings]:
    for option in options:
        tried = replace(hints, **option)
        try:
            attempt(tried)
        except NeedsSetting as question:
            settled = answered | set(option)
            if settled & set(question.options[0]):
                faults.append(InputError(question.problem))
                continue
            following = _working(question.options, tried, attempt, faults, settled)
            most = MAX_LISTED // len(options)  # so that every option gets room
            yield from (option | more for more in islice(following, most))
        except InputError as fault:
            faults.append(fault)
        else:
            yield option
