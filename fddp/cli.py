"""The `fddp` command."""

import argparse
import json
import shlex
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from channel_models.errors import InputError
from pipeline.config.checks import GRID_KEYS, READER_KEYS
from pipeline.config.completion import open_source
from pipeline.config.loading import Layer, load_study
from pipeline.config.model import OWN_KEYS, Scenario
from pipeline.locations import HOME
from pipeline.planning.commands import error_line
from pipeline.planning.plan import Plan

STUDY_SNAKEFILE = '''\
"""This study runs the workflow of the installed fdd-precoding. Its settings are in config/."""

# Search this folder last, so that a file such as precoders.py does not hide the package.
sys.path.sort(key=lambda folder: Path(folder).resolve() == Path(workflow.basedir).resolve())

from pipeline.locations import SNAKEFILE


include: SNAKEFILE


rule study:
    default_target: True
    input:
        rules.all.input,
'''


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the `fddp` command with these arguments, and return its exit status.

    Examples
    --------
    >>> main(["init", "study"])
    Run the default study with: cd study && snakemake -j 8
    0
    """
    options = vars(_parser().parse_args(arguments))
    command = options.pop("command")
    try:
        print(command(**options))
    except InputError as error:
        print(error_line(error), file=sys.stderr)
        return 1
    return 0


def init(folder: Path) -> str:
    """Make a study folder in which `snakemake` runs the default study."""
    copied = ("config", "data", "profiles")
    for name in ("Snakefile", *copied):
        if (folder / name).exists():
            raise InputError(f"{folder / name}: exists already. Choose a new folder.")
    try:
        for source in (path for name in copied for path in (HOME / name).rglob("*")):
            if source.is_file():
                target = folder / source.relative_to(HOME)
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)  # not its mode: the install may be read-only
        (folder / "Snakefile").write_text(STUDY_SNAKEFILE, encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}). Choose another."
        ) from None
    return f"Run the default study with: cd {shlex.quote(str(folder))} && snakemake -j 8"


def inspect(files: list[str], select: list[str] | None, **hints: object) -> str:
    """Say what an export, a bank or a channel set holds, and how it will be read."""
    from channel_models.readers import describe

    if select:
        hints["select"] = dict(item.partition("=")[::2] for item in select)
    given = {name: value for name, value in hints.items() if value is not None}
    checked = Scenario.checked(given, "").model_dump(exclude_unset=True)
    return describe(files[0] if len(files) == 1 else files, **checked)


def check(files: list[Path]) -> str:
    """Check a study's config, and print the complete settings of its scenarios."""
    layers = [Layer.from_file(path) for path in files]
    for layer in layers:
        if not layer.settings:
            raise InputError(f"{layer.where}: holds no settings. Write one `key: value` a line.")
    plan = Plan(*load_study(layers, Path()))
    for name, scenario in plan.scenarios.items():
        try:
            open_source(scenario)
        except InputError as error:
            raise InputError(f"scenario '{name}': {error}") from None
    settings = plan.study.model_dump(include={"results", "figures", *OWN_KEYS.values()})
    keys = {*Scenario.model_fields, "notes"} - {"sweep"}
    scenarios = {
        n: s.model_dump(include=keys, exclude_none=True) for n, s in plan.scenarios.items()
    }
    return json.dumps(settings | {"scenarios": scenarios}, indent=2)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fddp", description="Set up studies and their input.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    sub = {}
    for function in (init, inspect, check):
        text = function.__doc__
        sub[function] = commands.add_parser(function.__name__, help=text, description=text)
        sub[function].set_defaults(command=function)
    sub[init].add_argument("folder", type=Path)
    sub[check].add_argument("files", nargs="*", type=Path, metavar="FILE")

    add = sub[inspect].add_argument
    add("files", nargs="+", metavar="FILE", help="a file, a folder or a pattern")
    special: dict[str, dict[str, Any]] = {
        "select": {"action": "append", "metavar": "AXIS=INDEX"},
        "drop_invalid": {"action": "store_true", "default": None},
    }
    for key in (*READER_KEYS, *GRID_KEYS):
        meaning = str(Scenario.model_fields[key].description).replace("%", "%%")
        add(f"--{key.replace('_', '-')}", help=meaning, **special.get(key, {}))
    return parser
