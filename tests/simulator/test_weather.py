import numpy as np
import pytest

from beamloop.controllers import RoutingPolicy
from beamloop.scenarios import InputError, InputWarning, load
from beamloop.simulator import run
from support import audit, datasets, small, write_places

HEADER = "station,location,time_s,attenuation_db"


def test_a_fade_costs_its_depth_and_the_skys_noise(tmp_path):
    users = write_places(tmp_path / "users.csv", [(45, 10, "Po"), (10, 10, "Jos")], "lat,lon,name")
    fades = write_places(tmp_path / "fades.csv", [("", "Po", 10, 20), ("", "Po", 30, 60)], HEADER)
    given, clear = (
        datasets(run(small(users__file=users, time__duration=50, **weather), tmp_path / "run.h5", overwrite=True).path)
        for weather in (
            {"weather__file": fades, "constellation__user_link__dish_m": 0.05},
            {"constellation__user_link__dish_m": 0.05},
        )
    )
    assert given["beams/attenuation_db"].T.tolist() == [[0, 20, 40, 60, 0], [0] * 5]
    # So small a dish never closes, so C/N is at the limit in both runs.
    lost_db = (clear["beams/cnr_db"] - given["beams/cnr_db"])[1, 0]
    assert lost_db == pytest.approx(20 + 10 * np.log10((200 + 275 * 0.99) / 200), abs=1e-3)


def test_policies_see_the_present_fades_and_no_later_ones(tmp_path):
    users = write_places(tmp_path / "users.csv", [(45, 10)])
    fades, seen = write_places(tmp_path / "fades.csv", [("", 0, 0, 1), ("", 0, 20, 3)], HEADER), []

    class Watching(RoutingPolicy):
        def decide(self, obs):
            seen.append([each.visible.attenuation_db[0, 0] for each in (obs, obs.ahead(10))])
            return obs.visible.satellite[:, 0]

    run(
        small(users__file=users, weather__file=fades, time__duration=30, control__preset="predictive"),
        tmp_path / "run.h5",
        routing=Watching(),
    )
    assert seen == [[1, 1], [2, 2], [3, 3]]


@pytest.mark.parametrize("model", ["statistical", "dynamic"])
def test_weather_fades_both_links_and_passes_the_audit(tmp_path, model):
    data = datasets(run(small(weather__model=model, control__preset="predictive"), tmp_path / "run.h5").path)
    assert 0 < np.nanmedian(data["beams/attenuation_db"]) < np.median(data["feeders/attenuation_db"])
    assert audit(tmp_path / "run.h5") == []


@pytest.mark.parametrize("model", ["statistical", "dynamic"])
def test_a_wet_terminal_loses_only_where_it_rains_and_stations_lose_nothing(tmp_path, model):
    users = write_places(tmp_path / "users.csv", [(24.09, 32.9), *((1, lon) for lon in range(95, 155))])
    dry, wet = (
        datasets(
            run(
                small(users__file=users, time__duration=10, weather={"model": model, "wet_terminal_db": loss_db}),
                tmp_path / f"{loss_db}.h5",
            ).path
        )
        for loss_db in (0, 3)
    )
    extra_db = (wet["beams/attenuation_db"] - dry["beams/attenuation_db"])[0]
    assert extra_db[0] == 0  # Aswan
    assert 1 < np.nanmax(extra_db) <= 3
    assert ((extra_db > 0).mean() > 0.5) == (model == "statistical")
    np.testing.assert_array_equal(wet["feeders/attenuation_db"], dry["feeders/attenuation_db"])


def test_optimized_gateways_steer_around_the_storm(tmp_path):
    """Of what the storm takes from `nearest`, they save most."""
    quick = {"time": {"duration": 900, "step": 45}, "weather.model": "clear", "users.locations": 1000}

    def loss_gbps(policy):
        calm, stormy = (
            run(
                load("storm", quick | {"control.gateways.policy": policy} | weather),
                tmp_path / "run.h5",
                overwrite=True,
            ).summary
            for weather in ({"weather.file": None}, {})
        )
        return calm["delivered_gbps"] - stormy["delivered_gbps"]

    assert loss_gbps("optimized") < 0.5 * loss_gbps("nearest")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("Tokio", "", 0, 3), 'line 3: station = "Tokio" is unknown; did you mean "Tokyo"'),
        (("", "9999", 0, 3), "an index below 150"),
        (("", "", 0, 3), "line 3: name one site"),
        (("Delhi", "", 5, 3), "already has a value at 5 s"),
        (("Delhi", "", 9, -3), "should be between 0 and"),
    ],
)
def test_bad_fades_are_refused(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        run(
            small(weather__file=write_places(tmp_path / "fades.csv", [("Delhi", "", 5, 1), row], HEADER)),
            tmp_path / "run.h5",
        )


def test_fades_for_a_station_that_was_not_built_are_warned_of(tmp_path):
    with pytest.warns(InputWarning, match="no station was built at Trollsat"):
        run(
            small(weather__file=write_places(tmp_path / "fades.csv", [("Trollsat", "", 5, 1)], HEADER)),
            tmp_path / "run.h5",
        )


@pytest.mark.parametrize("availability", [0.5, 1, 99])
def test_an_availability_out_of_range_is_refused_with_the_range(availability):
    with pytest.raises(InputError, match=r"from 0\.95 to 0\.99999"):
        small(weather__availability=availability)
