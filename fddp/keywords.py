"""The config keys as keywords that `help`, Tab and editors show.

Editors do not run code, so `python -m fddp.keywords` writes them a stub, beside docs/keys.md.
"""

import inspect
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pipeline.config import reference

Function = TypeVar("Function", bound=Callable[..., Any])
STUB_HEAD = """\
# `make reference` writes this stub for editors, from pipeline/config/model.py.
from typing import Any

from pandas import DataFrame

from fddp.datasets import Instances
"""


def takes_keys(**defaults: Any) -> Callable[[Function], Function]:
    """Add the keys to the signature and the docstring of a function that takes `**settings`.

    `defaults` are those of the function's that differ from a study's.
    """

    def decorate(function: Any) -> Any:
        signature, entries = inspect.signature(function), []
        *named, rest = signature.parameters.values()
        for key in reference.list_keys():
            default = defaults.get(key.name, key.default)
            named.append(inspect.Parameter(key.name, rest.KEYWORD_ONLY, default=default))
            texts = [f"- {part.name} = {part.default!r}: {part.meaning}" for part in key.parts]
            entries.append(f"{key.name} : {'dict' if texts else f'default {default!r}'}")
            entries += [
                textwrap.fill(text, 92, initial_indent=" " * 4, subsequent_indent=" " * indent)
                for text, indent in [(key.meaning + "\n", 4), *((text, 6) for text in texts)]
            ]
        function.__signature__ = signature.replace(parameters=[*named, rest])
        heading = "Other Parameters\n----------------"
        function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", heading, *entries])
        return function

    return decorate


def generated_files() -> dict[str, str]:
    """Return by path the text of the files that follow from the declarations of the keys."""
    from fddp.datasets import instances
    from fddp.studies import evaluate

    stub = [STUB_HEAD]
    for function, result in ((evaluate, "DataFrame"), (instances, "Instances")):
        source, *named, _ = inspect.signature(function).parameters.values()
        lines = [f"{p.name}: Any = {p.default!r}," for p in (source, *named)]
        lines = [lines[0], "*,", *lines[1:], "**settings: Any,"]
        body, doc = (textwrap.indent(t, "    ") for t in ("\n".join(lines), str(function.__doc__)))
        stub.append(
            f'def {function.__name__}(\n{body}\n) -> {result}:\n    """{doc[4:]}\n    """\n'
        )
    return {"fddp/signatures.pyi": "\n".join(stub), "docs/keys.md": reference.markdown()}


if __name__ == "__main__":
    for path, text in generated_files().items():
        Path(path).write_text(text, encoding="utf-8")
