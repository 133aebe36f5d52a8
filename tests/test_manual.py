"""Runs each page's examples, in order, in an empty folder."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

from beamloop.scenarios import load
from beamloop.simulator import run
from support import beamloop, small

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.usefixtures("elsewhere")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))], ids=lambda page: page.stem
)
def test_examples_work(page, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    names = {"__name__": "example"}
    for language, text in EXAMPLE.findall(page.read_text("utf-8")):
        if language == "toml":
            load("demo", tomllib.loads(text))
        elif language == "sh":
            for line in re.findall("^beamloop (.*)", text, re.MULTILINE):
                result = beamloop(*shlex.split(line, comments=True))
                assert result.exit_code == 0, f"{line}\n{result.output}"
        elif named := re.match(r"# (\w+\.py)\n", text):
            Path(named[1]).write_text(text)
        else:
            exec(text, names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_summary_key_is_explained():
    text = (ROOT / "docs" / "run-file.md").read_text("utf-8")
    assert [key for key in run(small()).summary if f"`{key}`" not in text] == []
