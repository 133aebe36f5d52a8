"""`starlink-like` beside the two real dishes that its defaults were fitted to, and its options."""

import numpy as np
import pytest

from beamloop.models.geometry.sites import Sites
from beamloop.simulator import run
from support import arc_angle_deg, datasets, reference, small, write_places

MEASURED = {
    "Louvain": (51.0, 4.4, "17:40", 58.7, 0.754, 51.3),
    "Brisbane": (-27.6, 153.3, "18:10", 48.5, 0.853, 57.1),
}
"""Each dish's place and start on 2024-07-17; then, over 125 minutes, its satellites' median elevation, the share
towards the pole, and its handovers in 1,000 s. They were computed from the logs of the SatInView project
(aliahan/SatInView), in which the satellites are inferred from obstruction maps."""
DENSE = [{"altitude_km": 550, "inclination_deg": 53, "planes": 80, "per_plane": 70, "phasing": 17}]


def served(tmp_path, options, **overrides):
    """Over the steps and beams: the elevation, whether it is towards the pole, and the angle from the arc."""
    routing = {"policy": "starlink-like", "options": options}
    quick = {"links__supply_limited": True, "stations__count": 1, "constellation__isl": "none"}
    result = run(small(control__routing=routing, **quick, **overrides), tmp_path / "run.h5", overwrite=True)
    data = datasets(result.path)
    step, beam = np.nonzero(data["beams/satellite"] >= 0)
    sites = Sites(data["beams/lat_deg"][beam], data["beams/lon_deg"][beam], 0)
    position_km = data["satellites/position_km"][step, data["beams/satellite"][step, beam]].astype(float)
    sight = sites.sight(np.arange(len(beam)), position_km)
    northward = sight[:, 2] - sites.up[:, 2] * (sight * sites.up).sum(axis=1)
    handovers = len(data["handovers/beam"]) / len(data["beams/lat_deg"])
    elevation_deg = data["beams/elevation_deg"][step, beam]
    return elevation_deg, northward * sites.lat_deg > 0, arc_angle_deg(sites, position_km), handovers


@pytest.mark.filterwarnings("ignore::beamloop.scenarios.InputWarning")
@pytest.mark.parametrize("site", MEASURED)
def test_it_matches_the_dishes_that_it_was_fitted_to(tmp_path, site):
    """Steps of 10 s sample the slots at their start and within them."""
    lat, lon, start, *measured = MEASURED[site]
    elevation_deg, poleward, arc_deg, handovers = served(
        tmp_path,
        {},
        constellation__elements=reference("measured/starlink_2024-07-16.tle"),
        users__file=write_places(tmp_path / "dish.csv", [(lat, lon)]),
        time={"start": f"2024-07-17T{start}:12Z", "duration": 7500},
    )
    ours = np.median(elevation_deg), poleward.mean(), handovers / 7.5
    print(f"{site}: {np.round(ours, 3)} beside {measured}, and {(arc_deg < 18).mean():.1%} near the arc")
    assert ours[0] == pytest.approx(measured[0], abs=6)
    assert ours[1] == pytest.approx(measured[1], abs=0.1)
    assert ours[2] == pytest.approx(measured[2], rel=0.2)
    assert (arc_deg < 18).mean() < 0.03


@pytest.fixture
def dense(tmp_path):
    users = write_places(tmp_path / "users.csv", [(lat, lon) for lat in (-35, 35) for lon in range(0, 360, 9)])
    keys = {"users__file": users, "constellation__shells": DENSE, "time": {"duration": 120, "step": 15}}
    return lambda **options: served(tmp_path, options, time__start="2026-01-01T00:00:12Z", **keys)


def test_the_dish_leans_towards_the_pole_and_avoids_the_arc(dense):
    elevation_deg, poleward, arc_deg, _ = dense()
    assert arc_deg.min() > 16.9
    assert np.percentile(elevation_deg[poleward], 2) == pytest.approx(90 - 45 - 10, abs=3)
    assert np.percentile(elevation_deg[~poleward], 5) > 45
    elevation_deg, poleward, arc_deg, _ = dense(keep_out_deg=0, scan_deg=180)
    assert (arc_deg < 18).mean() > 0.15
    assert poleward.mean() == pytest.approx(0.55, abs=0.08)


def test_keeping_saves_handovers(dense):
    never, sometimes, always = (dense(keep_share=share)[3] for share in (0, 0.5, 1))
    assert never > 1.3 * sometimes > 1.3**2 * always


@pytest.mark.parametrize(
    ("options", "above_deg", "share"),
    [({"high_share": 0.3}, 45, 0.3), ({"high_deg": 35}, 35, 0.8), ({"high_deg": 30, "high_share": 0}, 30, 0)],
)
def test_the_share_of_high_satellites_is_as_asked(dense, options, above_deg, share):
    assert (dense(**options)[0] >= above_deg).mean() == pytest.approx(share, abs=0.05)
