"""Runs each page's examples, in order, in an empty folder, and holds the reference to the code."""

import importlib
import inspect
import json
import re
import shlex
import shutil
import tomllib
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel
from typer.main import get_command

from beamloop.controllers.registry import BUNDLED
from beamloop.scenarios import Scenario, load
from beamloop.simulator import run
from beamloop.tools.cli import app
from beamloop.tools.figure_table import figure_table
from support import beamloop, element_lines, small

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLE = re.compile(r"^```(sh|python|toml|csv)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.usefixtures("elsewhere")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))], ids=lambda page: page.stem
)
def test_examples_work(page, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    names = {"__name__": "example"}
    provide_what_readers_fetch()
    for language, text in EXAMPLE.findall(page.read_text("utf-8")):
        if named := re.match(r"# (\w+\.(py|csv|toml))\n", text):
            Path(named[1]).write_text(text)
        elif language == "toml":
            load("demo", tomllib.loads(text))
        elif language == "sh":
            for line in re.findall("^beamloop (.*)", text.replace("\\\n", ""), re.MULTILINE):
                if "exec:node" not in line or shutil.which("node"):
                    result = beamloop(*shlex.split(line, comments=True))
                    assert result.exit_code == 0, f"{line}\n{result.output}"
        else:
            exec(text, names)


def provide_what_readers_fetch():
    shutil.copytree(ROOT / "examples", "examples")
    sets = (element_lines(n + 1, node_deg=20 * (n // 18), anomaly_deg=20 * (n % 18)) for n in range(324))
    Path("starlink.tle").write_text("".join(f"STARLINK-{n}\n{one}\n{two}\n" for n, (one, two) in enumerate(sets)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if heading:
            titles = re.findall("^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in titles]


def text_of(*names):
    return "\n".join((ROOT / "docs" / f"{name}.md").read_text("utf-8") for name in names)


def keys_of(model, prefix=""):
    for name, field in model.model_fields.items():
        kinds = [field.annotation]
        for kind in kinds:
            kinds += get_args(kind)
        tables = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
        yield from keys_of(tables[0], f"{prefix}{name}.") if tables else [prefix + name]


def test_every_key_is_in_the_reference():
    """A row that names its table also names the key."""
    rows = [
        set(re.findall(r"\w+", " ".join(re.findall("`([^`]+)`", row)))) for row in text_of("scenarios").splitlines()
    ]
    wanted = {key: {key.split(".")[0], key.split(".")[-1]} for key in keys_of(Scenario)}
    assert len(wanted) > 150
    assert [key for key, words in wanted.items() if not any(words <= row for row in rows)] == []


def test_every_option_is_in_the_reference_with_its_default():
    text = text_of("policies", "siting")
    for kind in (kind for kinds in BUNDLED.values() for kind in kinds.values()):
        for name, option in inspect.signature(kind).parameters.items():
            stated = re.findall(rf"`{name}` \((\d[\d.]*\d|\d)[;)]", text)
            assert f"`{name}`" in text, kind
            assert type(option.default) not in (int, float) or option.default in map(float, stated), (kind, name)


def test_every_public_name_is_in_the_reference_with_its_signature():
    stated = dict(re.findall(r"^\| `(beamloop[\w.]+)(.*?)` \|", text_of("python"), re.MULTILINE))
    modules = [importlib.import_module(f"beamloop.{name}") for name in ("scenarios", "simulator", "tools", "tools.rl")]
    public = {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}
    assert stated.keys() == public.keys()
    for name in filter(stated.get, stated):
        bare = [each.replace(annotation=each.empty) for each in inspect.signature(public[name]).parameters.values()]
        assert stated[name] == str(inspect.Signature(bare))


def test_every_command_has_an_example_that_its_options_accept():
    for name, command in get_command(app).commands.items():
        _, called, *arguments = shlex.split(beamloop(name, "--help").stdout.partition("Example:")[2])
        assert called == name
        command.make_context(name, arguments)


def test_list_shows_a_policys_options():
    assert "handover_cost_s=20" in beamloop("list").stdout
    assert json.loads(beamloop("list", "look-ahead", "--json").stdout)["options"]["handover_cost_s"]["default"] == 20


def test_every_summary_key_is_explained():
    text = text_of("run-file")
    assert text.endswith(figure_table()), "paste in what `python -m beamloop.tools.figure_table` prints"
    assert [key for key in run(small()).summary if f"| `{key}` |" not in text] == []
