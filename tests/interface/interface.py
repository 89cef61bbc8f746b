"""List what a checkout offers to programs: `python interface.py > interface.json` in a release."""

import ast
import inspect
import json
import re
from importlib import import_module
from pathlib import Path

PACKAGES = ("channel_models", "precoders", "downlink", "pipeline", "fddp")
# Compiled code, which only other compiled code can call.
INNER = re.compile(r"precoders\.kernels\.(?!cache:cache_folder)\w+:.")
PLAIN = (type(None), bool, int, float, str)


def parameters(function):
    """The parameters as they are written, with `...` for a default that is no plain value."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    words = []
    for each in found:
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        if each.kind == each.KEYWORD_ONLY and not any(word[0] == "*" for word in words):
            words.append("*")
        default = repr(each.default) if type(each.default) in PLAIN else "..."
        words.append(stars + each.name + ("" if each.default is each.empty else f"={default}"))
    return words


def names_of(module):
    """By name, the parameters of what a module defines or exports, and of its classes' members."""
    tree = ast.parse(Path(module.__file__).read_text(encoding="utf-8"))
    names = [node.name for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    found = {}
    for name in (name for name in (*names, *getattr(module, "__all__", ())) if name[0] != "_"):
        value = getattr(module, name)
        found[name] = parameters(value)
        if inspect.isclass(value) and name in names:
            members = [m for m in vars(value) if m[0] != "_"]
            found |= {f"{name}.{m}": parameters(getattr(value, m)) for m in members}
    return found


def flags():
    """The words that `fddp` and its commands accept."""
    from fddp.cli import _parser

    commands = _parser()._subparsers._group_actions[0].choices
    return {name: sorted(parser._option_string_actions) for name, parser in commands.items()}


def rules(root):
    text = "".join(path.read_text() for path in (root / "Snakefile", *root.glob("rules/*.smk")))
    return sorted(set(re.findall(r"(?m)^(?:use rule \w+ as|rule) (\w+)", text)))


def keys():
    """The config keys with their defaults."""
    from pipeline.config import model

    sections = (model.Study, model.Scenario, model.GeneratorSettings)
    return {section.__name__: section().model_dump() for section in sections}


if __name__ == "__main__":
    files = [path for name in PACKAGES for path in sorted(Path(name).rglob("*.py"))]
    modules = [".".join(p.with_suffix("").parts).removesuffix(".__init__") for p in files]
    listed = {name: names_of(import_module(name)) for name in modules}
    lines = [
        json.dumps({f"{module}:{name}": None if words is None else ", ".join(words)})[1:-1]
        for module, names in listed.items()
        for name, words in ({"": None} | names).items()
        if not INNER.match(f"{module}:{name}")
    ]
    rest = json.dumps({"flags": flags(), "rules": rules(Path()), "keys": keys()}, indent=1)
    print('{"names": {\n' + ",\n".join(lines) + "\n}," + rest[1:])
