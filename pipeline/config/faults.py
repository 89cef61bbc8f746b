"""Where an exception comes from in a user's own code."""

import os
from pathlib import Path
from traceback import walk_tb

from pipeline.config.sources_of_code import PROJECT, is_users_file

MAX_MESSAGE = 400


def fault_in_own_code(error: BaseException) -> str | None:
    """Return the function, the file, the line and the message, or None if no user's code ran.

    The place is the last one in the user's files, even if the error arose in a library below it.
    """
    places, caller = [], ""
    for frame, line in list(walk_tb(error.__traceback__))[1:]:  # the first one caught it
        module, code = frame.f_globals.get("__name__", ""), frame.f_code
        is_stage = caller == "downlink.stage" and module.partition(".")[0] not in PROJECT
        if is_stage or is_users_file(module, Path(code.co_filename)):
            places.append((code.co_name, code.co_filename, line))
        caller = module
    if not places:
        return None
    (first, *_), (last, file, line) = places[0], places[-1]
    inside = f" in {last}" * (last not in (first, "<module>"))
    shown = os.path.relpath(file) if Path(file).is_relative_to(Path.cwd()) else file
    message = f"{type(error).__name__}: {error}"[:MAX_MESSAGE]
    return f"{first.replace('<module>', 'it')} failed{inside} at {shown}, line {line}: {message}"
