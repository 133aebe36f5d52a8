import h5py
import pytest

from beamloop.scenarios import InputError, InputWarning, load
from beamloop.scenarios.building import build_world
from beamloop.simulator import run
from support import element_lines, reference, small

CATALOGUE = {
    "STARLINK-1": 15.05,
    "STARLINK-22": 15.05,
    "STARLINK-3 [DTC]": 15.7,
    "FALCON 9 R/B": 15.05,
    "FALCON 9 DEB": 15.05,
    "DEBUT (ORIZURU)": 15.05,
}
NAMES = list(CATALOGUE)

pytestmark = pytest.mark.filterwarnings("ignore:.*are strays")


def scenario_of(tmp_path, only, catalogue=CATALOGUE, more=(), **overrides):
    sets = ([name, *element_lines(n, rate, node_deg=n)] for n, (name, rate) in enumerate(catalogue.items(), 1))
    (tmp_path / "fleet.tle").write_text("\n".join([*(line for each in sets for line in each), *more]))
    return small(constellation={"elements": tmp_path / "fleet.tle", "isl": "none", "only": only}, **overrides)


def flown(*arguments, **overrides):
    return list(build_world(scenario_of(*arguments, **overrides)).satellites.name)


@pytest.mark.parametrize(
    ("only", "kept"),
    [
        ({"name": "starlink-*"}, [0, 1, 2]),
        ({"name": "STARLINK-?"}, [0]),
        ({"name": ["*[DTC]", "*e*(*z*)"]}, [2, 5]),
        ({"number": 2}, [1]),
        ({"number": [6, "00001"]}, [0, 5]),
        ({"type": "payload"}, [0, 1, 2, 5]),
        ({"type": ["debris", "rocket-body"]}, [3, 4]),
        ({"altitude_km": [300, 400]}, [2]),
        ({"name": "STARLINK-*", "altitude_km": [400, 600]}, [0, 1]),
    ],
)
def test_only_the_selected_sets_fly(tmp_path, only, kept):
    assert flown(tmp_path, only) == [NAMES[each] for each in kept]


def test_an_object_is_selected_by_its_altitude_at_the_start(tmp_path):
    earlier = ["STARLINK-1", *element_lines(1, 15.7, day=27_700)]
    assert flown(tmp_path, {"altitude_km": [300, 400]}, more=earlier) == [NAMES[2]]


@pytest.mark.parametrize(
    ("only", "message"),
    [
        ({"name": "STARLINK"}, r"selects none of the 6 element sets \(name matches 0\).*such as STARLINK-1"),
        ({"name": "*" * 60 + "x"}, "selects none"),
        ({"type": "debris", "altitude_km": [0, 400]}, "type matches 1, altitude_km matches 1"),
        ({"type": "payloads"}, 'did you mean "payload"'),
        ({"altitude_km": [600, 400]}, r"such as \[400, 600\]"),
        ({"altitude_km": 550}, r"such as \[400, 600\]"),
        ({"name": []}, "should not be empty"),
        ({"number": "x"}, "integer"),
        ({"names": "x"}, 'did you mean "name"'),
        ("STARLINK-*", "should be a table"),
    ],
)
def test_a_bad_selection_is_refused(tmp_path, only, message):
    with pytest.raises(InputError, match=message):
        flown(tmp_path, only)


@pytest.mark.parametrize("only", [{"name": ["STARLINK-1", "7"]}, {"number": [1, 7]}])
def test_a_value_that_matches_nothing_is_warned_of(tmp_path, only):
    with pytest.warns(InputWarning, match='no element set has the n.* "7"'):
        assert flown(tmp_path, only) == NAMES[:1]


def test_a_selection_among_shells_is_warned_of():
    with pytest.warns(InputWarning, match="no effect without constellation.elements"):
        build_world(small(constellation__only__type="payload"))


def test_debris_and_rocket_bodies_fly_with_a_counted_warning(tmp_path):
    with pytest.warns(InputWarning, match=r"2 of 6 element sets are debris or rocket bodies .*constellation\.only"):
        assert flown(tmp_path, None) == NAMES


@pytest.mark.parametrize(
    ("operator", "names", "message"),
    [
        ("spacex", ["ONEWEB-1", "OneWeb2", "O3B FM5"], '3 of 4 .*2 to oneweb, 1 to ses-o3b.* = "oneweb".*ion.only'),
        ("oneweb", ["IRIDIUM 106", "SESAT 1"], "2 of 3 .*1 to spacex, 1 to Iridium.*radios of oneweb"),
        ("spacex", ["IRIDIUM 106"], "set constellation.payload"),
    ],
)
def test_another_operators_names_get_a_counted_warning(tmp_path, operator, names, message):
    with pytest.warns(InputWarning, match=message):
        flown(tmp_path, None, dict.fromkeys(["STARLINK-1", *names], 15.05), constellation__operator=operator)


def test_a_runs_stored_scenario_has_its_selection(tmp_path):
    scenario = scenario_of(tmp_path, {"name": "STARLINK-*", "altitude_km": [400, 600]}, time__duration=10)
    with h5py.File(run(scenario, tmp_path / "run.h5").path) as file:
        (tmp_path / "again.toml").write_text(file.attrs["scenario"])
    assert load(tmp_path / "again.toml").constellation.only == load(scenario).constellation.only


def test_the_o3b_satellites_are_picked_from_the_ses_fleet():
    fleet = {"operator": "ses-o3b", "elements": reference("elements/ses_with_o3b_2026-04-27.tle"), "isl": "none"}
    by_name, by_altitude = (
        build_world(small(constellation=fleet | {"only": only})).satellites.name
        for only in ({"name": "O3B *"}, {"altitude_km": [7000, 9000]})
    )
    assert by_name == by_altitude
    assert len(by_name) == 30
