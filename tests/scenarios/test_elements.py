from datetime import UTC, datetime

import pytest

from beamloop.scenarios import InputError, InputWarning
from beamloop.scenarios.building import build_world
from support import element_lines, reference, small

ONE, TWO = element_lines(1), element_lines(2, node_deg=40)


def world_of(tmp_path, lines, **overrides):
    (tmp_path / "fleet.tle").write_text("\n".join(lines))
    return build_world(small(constellation__elements=tmp_path / "fleet.tle", constellation__isl="none", **overrides))


@pytest.mark.parametrize(
    ("lines", "names"),
    [
        (["A", *ONE, "B   ", *TWO], ["A", "B"]),
        (["0 A", *ONE, "", "0 A", *TWO], ["A", "A"]),
        ([*ONE, *TWO], ["1", "2"]),
        (["Our fleet", "2021-035A", *ONE, "# spare", "1 KUNS", *TWO], ["2021-035A", "1 KUNS"]),
    ],
)
def test_names_and_start(tmp_path, lines, names):
    world = world_of(tmp_path, lines)
    assert (list(world.satellites.name), world.start) == (names, datetime(2026, 1, 13, tzinfo=UTC))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["A", *ONE, "B", TWO[0], TWO[1][:40]], "line 6: the element set is truncated"),
        (["A", *ONE, "B", TWO[0][:5]], "line 5: the element set is truncated"),
        (["A", *ONE, "B", TWO[0]], "line 5: .* line 2 is missing"),
        (["A", *ONE, "B"], "line 4: the file is truncated"),
        (["A", ONE[0], "B", *TWO], "line 3: line 2 of an element set"),
        (["A", ONE[1], "B", *TWO], "line 2: line 1 of an element set"),
        ([ONE[0], TWO[1]], "line 2: the two lines are of different objects"),
        ([ONE[0], ONE[1].replace("53.0", "54.0")], "line 2: the checksum"),
        ([ONE[0], ONE[1].replace("53.0", "53,0")], "line 2: the columns"),
        (["nothing here"], "no element sets"),
    ],
)
def test_damage_is_refused(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        world_of(tmp_path, lines)


def test_decayed_satellites_get_one_counted_warning(tmp_path):
    falling = [line for number in (3, 4) for line in element_lines(number, 16.3, drag=0.05)]
    with pytest.warns(InputWarning, match="left out 2 of 4 satellites") as caught:
        world = world_of(tmp_path, [*ONE, *falling, *TWO], time__start="2026-01-20T00:00:00Z")
    assert (len(caught), world.satellites.name) == (1, ("1", "2"))


def test_a_start_far_from_the_epochs_is_warned_of(tmp_path):
    with pytest.warns(InputWarning, match="far from the epochs of 1 of 1 satellites .up to 47 days"):
        world_of(tmp_path, ONE, time__start="2026-03-01T00:00:00Z")


def test_a_repeated_object_uses_the_epoch_nearest_the_start(tmp_path):
    with pytest.warns(InputWarning, match="2 element sets repeat"):
        world = world_of(tmp_path, [*element_lines(1, day=27_770), *ONE, *element_lines(1, day=27_775)])
    assert (world.satellites.position_km(0) == world_of(tmp_path, ONE).satellites.position_km(0)).all()


@pytest.mark.filterwarnings("ignore::beamloop.scenarios.InputWarning")
@pytest.mark.parametrize(
    ("name", "count"), [("starlink_2026-01-13", 9341), ("oneweb_2026-03-26", 651), ("iridium-next_2025-10-07", 80)]
)
def test_real_fleets_load_whole(name, count):
    assert len(build_world(small(constellation__elements=reference(f"elements/{name}.tle"))).satellites) == count
