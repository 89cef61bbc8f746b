"""Where an exception comes from in a user's own code."""

from collections.abc import Iterator
from pathlib import Path
from types import TracebackType

from channel_models.errors import InputError
from pipeline.config.sources_of_code import PROJECT, is_users_file

MAX_MESSAGE = 400


def fault_in_own_code(error: BaseException) -> str | None:
    """Return the function, the file, the line and the message, or None if no user's code ran.

    The place is the last one in the user's files, even if the error arose in a library below it.
    """
    if not (steps := list(_users_steps(error))):
        return None
    first, last = (step.tb_frame.f_code for step in (steps[0], steps[-1]))
    inside = f" in {last.co_name}" * (last.co_name not in (first.co_name, "<module>"))
    file = Path(last.co_filename)
    file = file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file
    name, message = first.co_name.replace("<module>", "it"), f"{type(error).__name__}: {error}"
    return f"{name} failed{inside} at {file}, line {steps[-1].tb_lineno}: {message[:MAX_MESSAGE]}"


def worth_reading(error: BaseException) -> TracebackType | None:
    """Return the traceback from the user's code on. Bad input has none, and our faults have all."""
    return next(_users_steps(error), None if isinstance(error, InputError) else error.__traceback__)


def _users_steps(error: BaseException) -> Iterator[TracebackType]:
    step, caller = error.__traceback__, ""
    while step and (step := step.tb_next):  # the first one caught the error
        module, file = step.tb_frame.f_globals.get("__name__", ""), step.tb_frame.f_code.co_filename
        # A stage may be in a notebook or an installed package, and is known by what calls it.
        is_stage = caller == "downlink.stage" and module.partition(".")[0] not in PROJECT
        if is_stage or is_users_file(module, Path(file)):
            yield step
        caller = module
