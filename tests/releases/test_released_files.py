"""A run file of each released format, with the summary that its release gave. Neither is ever made again."""

import json
from pathlib import Path

import h5py
import pytest

from beamloop.scenarios import load
from beamloop.simulator import open_run
from beamloop.simulator.storage.tables import TABLES
from support import beamloop

pytestmark = [
    pytest.mark.usefixtures("elsewhere"),
    pytest.mark.parametrize("path", [Path(__file__).with_name("format-1.h5")]),
]


def test_its_summary_is_as_it_was(path):
    then, now = json.loads(path.with_suffix(".json").read_text()), open_run(path).summary
    assert {key: now[key] for key in then} == pytest.approx(then)


def test_it_is_drawn_and_exported(path):
    commands = [("report", str(path)), *(("export", str(path), table) for table in TABLES)]
    assert [beamloop(*each).exit_code for each in commands] == [0] * len(commands)


def test_its_scenario_loads(path):
    with h5py.File(path) as file:
        Path("stored.toml").write_text(file.attrs["scenario"])
    assert load("stored.toml").users.locations == 12
