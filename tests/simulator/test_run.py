import os
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray

from beamloop.scenarios import InputError, InputWarning, load
from beamloop.scenarios.catalogue import operators
from beamloop.scenarios.schema import PRESETS
from beamloop.simulator import open_run, run
from support import SMALL, assert_same_datasets, audit, datasets, element_lines, reference, small


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(small(), tmp_path_factory.mktemp("run") / "run.h5")


@pytest.fixture(scope="module")
def operations(tmp_path_factory):
    return run(load("starlink-ops"), tmp_path_factory.mktemp("run") / "run.h5")


def test_highest_elevation_hands_over_about_as_often_as_in_the_thesis(operations):
    assert 22 <= operations.summary["handovers_per_beam_per_1000s"] <= 28
    assert operations.summary["violations"] == 0


def test_the_operations_case_passes_the_audit(operations):
    assert audit(operations.path) == []


def test_real_starlink_passes_the_audit(tmp_path):
    elements = reference("elements/starlink_2026-01-13.tle")
    scenario = load(
        "starlink-ops", {"constellation.elements": elements, "time.duration": 80, "control.rehearsal_periods": 8}
    )
    with pytest.warns(InputWarning):
        result = run(scenario, tmp_path / "run.h5")
    assert (result.summary["satellites"], result.summary["violations"]) == (9341, 0)
    assert audit(result.path) == []


@pytest.mark.filterwarnings("ignore:.*locations have no beam")
@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("operator", operators())
def test_every_operator_runs_under_every_preset(tmp_path, operator, preset):
    overrides = SMALL | {
        "constellation.operator": operator,
        "control.preset": preset,
        "users.per_location": 40,
        "time.duration": 20,
        "control.rehearsal_periods": 2,
    }
    if preset != "baseline":  # every preset would choose the same stations, and that is most of the work
        overrides["control.siting.policy"] = "random"
    result = run(load("starlink-ops", overrides), tmp_path / "run.h5")
    assert result.summary["delivered_gbps"] > 0
    assert result.summary["violations"] == 0
    assert audit(result.path) == []


def test_the_seed_fixes_the_datasets_whatever_the_threads(result, tmp_path):
    settings = [f"--set={key}={value}" for key, value in SMALL.items()]
    command = [sys.executable, "-c", "from beamloop.tools.cli import main; main()", "run", "demo", *settings]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"NUMBA_NUM_THREADS": "1"}, check=True, capture_output=True)
    assert_same_datasets(result.path, tmp_path / "run.h5")
    other = datasets(run(small(seed=2), tmp_path / "other.h5").path)
    assert (other["users/lat_deg"] != datasets(result.path)["users/lat_deg"]).all()


def test_the_stored_scenario_gives_the_same_run(result, tmp_path):
    with h5py.File(result.path) as file:
        (tmp_path / "stored.toml").write_text(file.attrs["scenario"])
    assert_same_datasets(result.path, run(load(tmp_path / "stored.toml"), tmp_path / "run.h5").path)


def test_the_summary_follows_from_the_arrays(result):
    data, summary = datasets(result.path), result.summary
    up, satellite = data["beams/status"] == 0, data["beams/satellite"]
    assert summary == open_run(result.path).summary
    expected = {
        "steps": 12,
        "users": 750,
        "demand_gbps": 75,
        "delivered_gbps": data["beams/delivered_mbps"].sum() / 12_000,
        "power_kw": data["beams/power_w"].sum() / 12_000,
        "spectrum_ghz": data["beams/bandwidth_mhz"][up].sum() / 12_000,
        "active_satellites": np.mean([len(set(row[on])) for row, on in zip(satellite, up, strict=True)]),
        "outage_fraction": 1 - up.mean(),
        "handovers": len(data["handovers/step"]),
        "handovers_per_beam_per_1000s": len(data["handovers/step"]) / (satellite >= 0).sum() * 100,
        "gateways_total": np.histogram2d(data["feeders/step"], data["feeders/station"], [range(13)] * 2)[0]
        .max(axis=0)
        .sum(),
        "gateways_mean": len(data["feeders/step"]) / 12,
        "telemetry_down_bps": up.sum() * 64 / 120,
    }
    assert {key: summary[key] for key in expected} == pytest.approx(expected, rel=1e-5)


def test_summary_detail_leaves_out_arrays_and_keeps_figures(result, tmp_path):
    lean = datasets(run(small(record__detail="summary"), tmp_path / "run.h5").path)
    assert not {"beams/status", "satellites/position_km"} & lean.keys()
    np.testing.assert_array_equal(lean["kpi/delivered_gbps"], datasets(result.path)["kpi/delivered_gbps"])


def test_xarray_opens_every_group(result):
    with xarray.open_datatree(result.path, engine="h5netcdf") as tree:
        assert tree["beams/cnir_db"].dims == ("time_s", "beam")
        assert tree["beams/cnir_db"].attrs["units"] == "dB"
        assert tree["satellites/position_km"].sel(time_s=20).shape == (1584, 3)
        assert len(tree["handovers"].to_dataset(inherit=False).to_dataframe()) == result.summary["handovers"]
        assert tree["beams/status"].attrs["names"][0] == "up"


def test_a_run_is_replaced_only_on_request(tmp_path):
    path = tmp_path / "run.h5"
    path.write_text("precious")
    with pytest.raises(InputError, match="--overwrite"):
        run(small(), path)
    with pytest.raises(InputError, match="no such file"):
        run(small(users__file=tmp_path / "missing.csv"), path, overwrite=True)
    assert path.read_text() == "precious"
    assert run(small(), path, overwrite=True).complete


def test_a_satellite_that_decays_in_mid_run_is_left_out_from_then_on(tmp_path):
    (tmp_path / "fleet.tle").write_text("\n".join([*element_lines(1), *element_lines(2, 16.3, drag=0.05)]))
    timing = {"time__duration": "12h", "time__step": "10min"}
    with pytest.warns(InputWarning, match="1 satellite.* during the run") as caught:
        result = run(
            small(constellation__elements=tmp_path / "fleet.tle", constellation__isl="nearest", **timing),
            tmp_path / "run.h5",
        )
    alive = datasets(result.path)["satellites/alive"]
    assert len(caught) == 1
    assert alive[:, 0].all()
    assert alive[0, 1]
    assert not alive[alive[:, 1].argmin() :, 1].any()
    assert audit(result.path) == []
