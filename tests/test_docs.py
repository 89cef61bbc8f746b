"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

from fddp.cli import check
from pipeline.locations import HOME

PAGES = [HOME / "README.md", HOME / "data" / "README.md", *sorted(HOME.glob("docs/*.md"))]
STUDIES = sorted(HOME.glob("config/*.yaml"))


def examples(language):
    return [
        pytest.param(block, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, block in enumerate(
            re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))
        )
    ]


@pytest.mark.parametrize("code", examples("python"))
def test_a_python_example_runs(code, monkeypatch, capsys):
    monkeypatch.chdir(HOME)
    exec(code, {})
    assert "nan" not in capsys.readouterr().out.split()


@pytest.mark.parametrize("text", examples("yaml"))
def test_a_config_example_is_accepted(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("exports").mkdir()
    for name in re.findall(r"[\w/*]+\.mat", text):
        Path(name.replace("*", "1")).touch()
    Path("my_precoders.py").write_text("def regularised_zf(estimates, error_cov, power): ...")
    study = Path("study.yaml")
    if text.startswith("title:"):  # a scenario's own file
        Path("scenarios").mkdir()
        Path("scenarios/campus.yaml").write_text(text, encoding="utf-8")
        text = "scenarios: campus"
    study.write_text(text, encoding="utf-8")
    assert '"scenarios"' in check([study])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page_and_the_manual_every_study():
    readme, config = (path.read_text("utf-8") for path in (PAGES[0], HOME / "docs" / "config.md"))
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in readme] == []
    assert [study.name for study in STUDIES if f"`config/{study.name}`" not in config] == []
