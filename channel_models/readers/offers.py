"""Try the settings that a refusal offers, so that each one works when it is pasted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice

from channel_models.errors import InputError
from channel_models.readers.choice import MAX_LISTED, NeedsSetting, Option
from channel_models.readers.hints import Hints


@contextmanager
def only_working_offers(hints: Hints, attempt: Callable[[Hints], None]) -> Iterator[None]:
    """Catch a `NeedsSetting` in the block, and raise it again with only the options that work.

    `attempt` reads the file with the user's hints and one option. If that raises another question,
    the option is completed with the answers to that one.
    """
    faults: list[object] = []

    def working(options: list[Option], given: Option) -> Iterator[Option]:
        for option in options:
            settings = given | option
            try:
                attempt(replace(hints, **settings))
            except NeedsSetting as question:
                faults.append(question.problem)
                if not settings.keys() & question.options[0].keys():
                    room = MAX_LISTED // len(options)  # so that every option is listed
                    yield from islice(working(question.options, settings), room)
            except InputError as fault:
                faults.append(fault)
            else:
                yield settings

    try:
        yield
    except NeedsSetting as question:
        if offers := list(islice(working(question.options, {}), MAX_LISTED)):
            raise NeedsSetting(question.problem, offers, question.note) from None
        raise InputError(f"{question.problem} No setting reads it: {faults[-1]}") from None
