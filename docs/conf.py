"""Sphinx's settings for `make docs`. The site has the layout of the repository, so that one link
works in both, and its front page is the README."""

import re
import shutil
from pathlib import Path
from typing import Any

from pygments.lexers import PythonLexer
from sphinx.application import Sphinx

# The navigation. A page that is missing here fails the build.
CONTENTS = {
    "Get started": "walkthrough config python report cluster",
    "Channels": "channel-files file-formats generator ../data/README banks",
    "The link": "pilots feedback nr precoders extending",
    "Band, antennas and time": "wideband wideband-feedback receive-antennas mobility",
    "Evidence": "method reproduction speed",
    "Reference": "terms keys results api/fddp api/precoders api/channel_models contributing",
}

project = html_title = "fdd-precoding"
root_doc = "README"
include_patterns = ["README.md", "docs/**", "data/README.md"]
exclude_patterns = [".*", "build", "results*", "site"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["html_image"]
myst_heading_anchors = 4
default_role = "code"  # docstrings set names in single backticks
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"  # the docstrings give shapes, which say more
add_module_names = False
toc_object_entries_show_parents = "hide"
napoleon_custom_sections = [("Attributes", "params_style")]  # which allows `a, b : type`
napoleon_use_rtype = False

html_theme = "furo"
html_show_copyright = False
html_copy_source = False


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """Append the navigation to the front page."""
    for caption, names in CONTENTS.items() if page == root_doc else ():
        entries = "\n".join(f"docs/{name}" for name in names.split())
        source[0] += f"\n```{{toctree}}\n:caption: {caption}\n:hidden:\n\n{entries}\n```\n"


def as_markup(app: Sphinx, what: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    """Turn a docstring, which is written for `help`, into reStructuredText."""
    paragraphs = []
    for text in "\n".join(lines).split("\n\n"):
        if text.startswith("    "):  # an equation or code, whose layout matters
            text = f".. code-block:: text\n\n{text}"
        elif ">>>" not in text:
            text = text.replace("|", r"\|")  # it stands for a magnitude
            text = re.sub(r"(?m)^(    [^- ].*\n)(?=    - )", r"\1\n", text)  # before a list
        paragraphs.append(text)
    lines[:] = "\n\n".join(paragraphs).split("\n")


def add_index(app: Sphinx, error: Exception | None) -> None:
    """Give the front page the name that web servers look for."""
    if not error:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.add_lexer("snakemake", PythonLexer)
    app.connect("autodoc-process-docstring", as_markup, priority=100)  # before napoleon
    app.connect("build-finished", add_index)
