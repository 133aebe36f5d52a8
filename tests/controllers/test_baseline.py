from itertools import combinations

import numpy as np
import pytest

from beamloop.controllers import Conflicts, Survey
from beamloop.controllers.grouping.cliques import Cliques
from beamloop.controllers.spectrum.water_filling import water_fill
from beamloop.models.geometry.earth import ground_km
from beamloop.models.geometry.sites import Sites
from beamloop.models.radio.conflicts import symmetric
from beamloop.models.sky import Sky
from beamloop.scenarios.building import build_world
from beamloop.simulator import run
from support import all_elevations_deg, angle_deg, crowd, datasets, payload_has, small, write_places


def grouped(users):
    world = build_world(small(users__file=users))
    return world, Cliques().decide(Survey(world, None, None))


def test_every_user_is_inside_its_beam_from_every_satellite(tmp_path):
    world, (beam, lat_deg, lon_deg, *_) = grouped(crowd(tmp_path / "users.csv", 600, spread_deg=0.2))
    assert len(lat_deg) < 100
    user_km, beams = ground_km(world.users.lat_deg, world.users.lon_deg), Sites(lat_deg, lon_deg, 25)
    for time_s in range(0, 300, 20):
        sky = Sky.at_start(world, beams, world.candidates).at(time_s)
        user, column = np.nonzero(sky.visible.satellite[beam] >= 0)
        satellite_km = sky.position_km[sky.visible.satellite[beam[user], column]]
        assert angle_deg(user_km[user] - satellite_km, beams.position_km[beam[user]] - satellite_km).max() <= 1


def test_cliques_join_what_fits_even_across_the_date_line(tmp_path):
    _, grouping = grouped(write_places(tmp_path / "users.csv", [(0, 179.92), (0, -179.92), (5, 5), (5, 5), (5, 5.2)]))
    assert grouping.beam.tolist() == [0, 0, 1, 1, 2]


@pytest.mark.parametrize("operator", ["spacex", "amazon"])
def test_water_filling_keeps_conflicts_apart_and_wastes_nothing(operator):
    spectrum, rng = build_world(small(constellation__operator=operator)).spectrum, np.random.default_rng(8)
    same, close = (symmetric(rng.random((120, 120)) < share) for share in (0.5, 0.02))
    needed_mhz = rng.uniform(1, 900, 120)
    held = water_fill(spectrum, Conflicts(same, close), needed_mhz, np.full(120, spectrum.reuse))
    assert payload_has(spectrum, held)
    used = np.zeros((120, spectrum.reuse, 2, len(spectrum)), bool)
    for beam, (first, count, polarization, reuse) in enumerate(zip(*held, strict=True)):
        used[beam, reuse, polarization, first : first + count] = True
    for one, other in combinations(range(120), 2):
        assert not (same[one, other] and (used[one] & used[other]).any())
        assert not (close[one, other] and (used[one].any(axis=0) & used[other].any(axis=0)).any())
    assert (held.channels == 0).any()
    for beam in np.flatnonzero(held.channels == 0):
        assert (used[same[[beam]].indices].any(axis=0) | used[close[[beam]].indices].any(axis=(0, 1))).all()


def test_highest_elevation_and_nearest_gateways_are_what_brute_force_picks(tmp_path):
    data = datasets(run(small(time__duration=10, stations__antennas=3), tmp_path / "run.h5").path)
    position_km = data["satellites/position_km"][0].astype(float)
    beams, stations = (Sites(data[f"{group}/lat_deg"], data[f"{group}/lon_deg"], 25) for group in ("beams", "stations"))
    elevation_deg = all_elevations_deg(beams, position_km)
    assert (
        data["beams/satellite"][0] == np.where(elevation_deg.max(axis=1) >= 25, elevation_deg.argmax(axis=1), -1)
    ).all()
    links = []
    in_view = np.argwhere(all_elevations_deg(stations, position_km) >= 25)
    for station, satellite in sorted(
        in_view, key=lambda at: np.linalg.norm(stations.position_km[at[0]] - position_km[at[1]])
    ):
        if sum(g == station for g, _ in links) < 3 and all(s != satellite for _, s in links):
            links.append((station, satellite))
    assert set(zip(data["feeders/station"], data["feeders/satellite"], strict=True)) == set(links)
