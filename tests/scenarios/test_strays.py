"""A few satellites outside a real fleet's shells stay in the run, and have no say in its beams."""

import numpy as np
import pytest

from beamloop.controllers import Survey
from beamloop.controllers.registry import BUNDLED
from beamloop.models.geometry.strays import find_strays
from beamloop.scenarios import InputWarning
from beamloop.scenarios.building import build_world
from beamloop.scenarios.elements import read_elements
from beamloop.simulator import run
from support import audit, crowd, datasets, element_lines, reference, small, write_places

quietly = pytest.mark.filterwarnings("ignore::beamloop.scenarios.InputWarning")


@pytest.mark.parametrize(
    ("shells", "strays"),
    [
        ({550: 1000}, [170, 300, 500, 700, 35_786]),
        ({350: 30, 450: 1, 550: 1000}, [200]),
        ({550: 9000, 8000: 10}, [3000]),
        ({550: 60, 35_786: 40}, [300]),
        ({550: 5}, [300]),
        ({550: 1}, []),
        ({550: 1, 8000: 1}, []),
        (dict.fromkeys(np.geomspace(200, 40_000, 20), 1), []),
    ],
)
def test_strays_are_those_outside_the_shells(shells, strays):
    altitude_km = np.append(np.repeat(list(shells), list(shells.values())), strays).astype(float)
    assert altitude_km[find_strays(altitude_km, altitude_km)].tolist() == strays


def test_an_eccentric_orbit_is_a_stray_though_one_of_its_heights_fits():
    perigee_km, altitude_km = np.transpose([(550.0, 550)] * 100 + [(200, 550), (550, 18_000)])
    assert np.flatnonzero(find_strays(perigee_km, altitude_km)).tolist() == [100, 101]


def fleet(path, strays, high=0):
    """400 satellites near 1,200 km and `high` in MEO, then strays with these revolutions a day."""
    orbits = [(13.16, 53, 18 * (n // 20), 18 * (n % 20) + n // 20 * 0.9) for n in range(400)]
    orbits += [(5.0, 0.1, 0, 360 * n / high) for n in range(high)] + [(rate, 53, 0, 0) for rate in strays]
    sets = (element_lines(n, rate, 0, *angles) for n, (rate, *angles) in enumerate(orbits, 1))
    path.write_text("\n".join(line for each in sets for line in each))
    return {"constellation__elements": path, "constellation__isl": "nearest"}


@pytest.mark.parametrize("high", [0, 12])
def test_strays_change_no_beam_and_are_told_of(tmp_path, high):
    common = {"users__file": crowd(tmp_path / "users.csv", 200, 0, 0, 0.3), "time__duration": 10}
    common["control__preset"] = "predictive"
    plain = datasets(run(small(**fleet(tmp_path / "a.tle", [], high), **common), tmp_path / "a.h5").path)
    with pytest.warns(InputWarning, match=rf"2 of {402 + high} satellites are strays.*shells \(1,\d+ to.*stay in"):
        strayed = run(small(**fleet(tmp_path / "b.tle", [15.9, 1.0], high), **common), tmp_path / "b.h5")
    for name in "users/beam", "beams/lat_deg":
        np.testing.assert_array_equal(datasets(strayed.path)[name], plain[name])
    assert len(datasets(strayed.path)["satellites/name"]) == 402 + high


@quietly
@pytest.mark.parametrize("routing", ["max-elevation", "sticky"])
@pytest.mark.parametrize("grouping", ["cliques", "hybrid"])
def test_a_stray_serves_only_the_beams_that_it_covers(tmp_path, grouping, routing):
    """From 300 km its footprint has a radius of 5 km, and the others' 21 km. It passes over a lone user and a pair."""
    keys = fleet(tmp_path / "fleet.tle", [15.9])
    above = build_world(small(**keys)).satellites.position_km(0)[400]
    lon = np.degrees(np.arctan2(above[1], above[0]))
    users = write_places(tmp_path / "users.csv", [(0, lon), (0.6, lon + 0.3), (0.6, lon + 0.45)])
    settings = {"control__grouping__policy": grouping, "control__routing__policy": routing, "time__duration": 60}
    failures = [{"satellite": each, "at": 13} for each in range(400)]
    data = datasets(run(small(**keys, **settings, users__file=users, failures=failures), tmp_path / "run.h5").path)
    lone, pair, same = data["users/beam"]
    assert pair == same
    assert data["beams/satellite"][2, lone] == 400
    assert 400 not in data["beams/satellite"][:, pair]
    assert pair not in data["handovers/beam"][data["handovers/to_satellite"] == 400]
    assert data["control/violations"].sum() == 0
    assert audit(tmp_path / "run.h5") == []


@quietly
@pytest.mark.parametrize("preset", ["predictive", "coordinated"])
def test_onewebs_two_low_satellites_leave_no_user_without_a_beam(tmp_path, preset):
    scenario = small(
        constellation={"operator": "oneweb", "elements": reference("elements/oneweb_2026-03-26.tle")},
        control__preset=preset,
        users__locations=500,
        time__duration=10,
    )
    without = (datasets(run(scenario, tmp_path / "run.h5").path)["users/beam"] < 0).mean()
    print(f"{without:.1%} have no beam")
    assert without < 0.02


@quietly
@pytest.mark.parametrize("grouping", ["cliques", "auto"])
def test_starlinks_lowest_satellites_do_not_set_the_number_of_beams(tmp_path, grouping):
    whole = reference("elements/starlink_2026-01-13.tle")
    lines = np.reshape(whole.read_text().splitlines(), (-1, 3))
    perigee = np.array([each.model.altp for each in read_elements(whole)])
    (tmp_path / "trimmed.tle").write_text("\n".join(lines[perigee > np.percentile(perigee, 1)].ravel()))
    counts = []
    for path in whole, tmp_path / "trimmed.tle":
        world = build_world(small(constellation__elements=path, constellation__isl="none", users__locations=20_000))
        policy = BUNDLED["grouping"][grouping]()
        counts.append(len(policy.decide(Survey(world, np.random.default_rng(1), None)).lat_deg))
    print(f"beams: {counts}")
    assert counts[1] == pytest.approx(counts[0], rel=0.02)
