"""The manual's pages, and the code in them."""

import re

from pipeline.locations import HOME

PAGES = [HOME / "README.md", HOME / "data" / "README.md", *sorted(HOME.glob("docs/*.md"))]


def blocks(page, language=r"\w+"):
    """The page's fenced blocks in a language, each with that language."""
    text = (HOME / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"(?ms)^```({language})\n(.*?)^```", text)


def file_name(block):
    """The name that a block's first line gives it, as in `# study.yaml`."""
    return (found := re.match(r"# (\w+\.\w+)\n", block)) and found[1]
