import json
from pathlib import Path

import h5py
import numpy as np
import pytest

from beamloop.scenarios import InputError, InputWarning, load
from beamloop.scenarios.building import build_world
from beamloop.simulator import run
from beamloop.tools import compare
from support import audit, datasets, element_lines, sky_of, small, write_places

pytestmark = pytest.mark.usefixtures("elsewhere")

SHELL = [{"altitude_km": 1200, "inclination_deg": 53, "planes": 12, "per_plane": 14}]


def linked(rows, header="from,to", **overrides):
    path = write_places(Path("links.csv"), rows, header)
    return small(**{"constellation__shells": SHELL, "constellation__isl_file": path} | overrides)


def pairs(scenario):
    return {(one, other) for one, other in zip(*build_world(scenario).isls.fixed, strict=True) if one < other}


def elements(names, only=None):
    sets = ([name, *element_lines(n, anomaly_deg=5 * n)] for n, name in enumerate(names, 1))
    Path("fleet.tle").write_text("\n".join(line for each in sets for line in each if line))
    return {"constellation__elements": "fleet.tle", "constellation__only": only}


def test_a_grid_written_out_runs_as_the_grid_does():
    grid = small(constellation__shells=SHELL, time__duration=30)
    own = run(linked(sorted(pairs(grid)), time__duration=30), "own.h5")
    assert own.summary["delivered_gbps"] == pytest.approx(run(grid, "grid.h5").summary["delivered_gbps"])
    assert own.summary["delivered_gbps"] > run(linked([(0, 1)], time__duration=30), "one.h5").summary["delivered_gbps"]
    assert audit(own.path) == []


def test_names_and_indices_give_two_way_links():
    isls = build_world(linked([("shell0-plane1-slot0", 15), (1, 0)], "Source,Target")).isls
    assert set(zip(*isls.fixed, strict=True)) == {(14, 15), (15, 14), (0, 1), (1, 0)}
    assert isls.all_fixed


@pytest.mark.parametrize(
    ("rows", "header", "message"),
    [
        ([(0, 1), (2, 168)], "from,to", 'line 3: to = "168" is unknown.*below 168'),
        ([(-1, 1)], "from,to", 'from = "-1" is unknown'),
        ([("shell0-plane0-slt1", 0)], "from,to", 'did you mean "shell0-plane0-slot1"'),
        ([(0, 1), ("shell0-plane0-slot3", 3)], "from,to", "line 3: links shell0-plane0-slot3 to itself"),
        ([(0, 1), (2, "")], "from,to", "line 3: to is empty"),
        ([(1, 2)], "0,1", "no header with the columns from,to; save the links"),
        ([], "from,to", "no rows"),
    ],
)
def test_a_bad_file_is_refused(rows, header, message):
    with pytest.raises(InputError, match=message):
        build_world(linked(rows, header))


def test_numbers_that_are_names_do_not_mix_with_indices():
    assert pairs(linked([(1, 2)], **elements(["", "", ""]))) == {(0, 1)}
    with pytest.raises(InputError, match="one kind throughout"):
        build_world(linked([(0, 1)], **elements(["", "", ""])))


@pytest.mark.parametrize(
    ("rows", "header", "message"),
    [
        ([(0, 1), (1, 0), (0, 1)], "from,to", "2 of 3 rows repeat a link"),
        ([(0, 1, 5)], "from,to,capacity_gbps", 'did not read "capacity_gbps"'),
    ],
)
def test_what_is_not_used_is_warned_of(rows, header, message):
    with pytest.warns(InputWarning, match=message):
        assert pairs(linked(rows, header)) == {(0, 1)}


def test_satellites_that_do_not_fly_lose_their_links_and_shift_the_indices():
    fleet = elements(["A", "B", "C"], {"name": ["B", "C"]})
    with pytest.warns(InputWarning, match="left out 1 of 2 links, to satellites that do not fly: A"):
        assert pairs(linked([("A", "B"), ("B", "C")], **fleet)) == {(0, 1)}
    with pytest.warns(InputWarning, match="left out 1 of 1 links"):
        assert pairs(linked([("A", "B")], **fleet)) == set()
    with pytest.warns(InputWarning, match="indices count only the 2 satellites that fly"):
        build_world(linked([(0, 1)], **fleet))


def test_a_link_is_down_while_the_earth_is_in_its_way():
    """Satellite 7 is opposite satellite 0, and satellite 42 meets it twice in an orbit."""
    with pytest.warns(InputWarning, match=r"blocks 1 of 3 links .*\(shell0-plane0-slot0 to shell0-plane0-slot7\)"):
        sky = sky_of(linked([(0, 1), (0, 7), (0, 42)], time__duration="2h"))
    up = np.array([np.isin([1, 7, 42], sky.at(time_s).isls.to_satellite) for time_s in range(0, 7200, 100)]).mean(0)
    assert (up[0], up[1]) == (1, 0)
    assert 0 < up[2] < 1


def test_a_listed_link_can_fail():
    data = datasets(run(linked([(0, 1), (1, 2)], time__duration=20, failures=[{"isl": [1, 0]}]), "run.h5").path)
    assert sorted(data["isl/from_satellite"]) == [1, 2]


def test_the_file_is_an_input_beside_its_scenario():
    Path("study").mkdir()
    write_places(Path("study/links.csv"), [(0, 1)], "from,to")
    Path("study/own.toml").write_text('[constellation]\nisl_file = "links.csv"\nisl = "2A"')
    with pytest.warns(InputWarning, match="constellation.isl has no effect beside constellation.isl_file"):
        assert load("study/own.toml").constellation.isl_file == Path("study/links.csv").resolve()
    with h5py.File(run(linked([(0, 1)], time__duration=10), "run.h5").path) as file:
        assert list(json.loads(file.attrs["inputs"])) == [str(Path("links.csv").resolve())]


def test_files_can_be_compared():
    write_places(Path("rings.csv"), [(n, n // 14 * 14 + (n + 1) % 14) for n in range(168)], "from,to")
    table = compare(linked([(0, 1)], time__duration=10), vary={"constellation.isl_file": ["links.csv", "rings.csv"]})
    assert table["delivered_gbps"][0] < table["delivered_gbps"][1]
