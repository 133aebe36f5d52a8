from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

from beamloop.controllers import Channels, Conflicts
from beamloop.controllers.solving.solver import Solver
from beamloop.controllers.spectrum.annealing import anneal
from beamloop.controllers.spectrum.assignment import Assignment, Worth, power_saved
from beamloop.controllers.spectrum.water_filling import water_fill
from beamloop.models.radio.conflicts import symmetric
from beamloop.models.radio.modcods import dvb_s2x
from beamloop.models.radio.spectrum import Spectrum
from beamloop.simulator import run
from beamloop.simulator.storage.codes import MessageType
from support import crowd, datasets, observed, payload_has, small


def case(seed, beams, bandwidth_mhz, band, polarizations, objective="throughput"):
    rng = np.random.default_rng(seed)
    spectrum = Spectrum(np.arange(len(band)) + 11.0, np.array(bandwidth_mhz, float), np.array(band), polarizations, 2)
    conflicts = Conflicts(*(symmetric(rng.random((beams, beams)) < share) for share in (0.6, 0.15)))
    needed_mhz = rng.uniform(50, 700, beams)
    worth = {
        "throughput": Worth.of_throughput(needed_mhz),
        "beams": Worth.of_beams(needed_mhz, spectrum),
        "power": Worth.of_power(needed_mhz, 3.3),
    }[objective]
    return Assignment(spectrum, conflicts, worth, np.full(beams, 2)), water_fill(
        spectrum, conflicts, needed_mhz, np.full(beams, 2)
    )


def feasible(problem, rows):
    same, close = (pairs.toarray() for pairs in problem.conflicts)
    return not any(
        a[1]
        and b[1]
        and a[0] < b[0] + b[1]
        and b[0] < a[0] + a[1]
        and a[2] == b[2]
        and (close[i, j] or (same[i, j] and a[3] == b[3]))
        for (i, a), (j, b) in combinations(enumerate(rows), 2)
    )


def checked_value(problem, held):
    assert payload_has(problem.spectrum, held)
    assert feasible(problem, np.transpose(held))
    return problem.value(held)


@pytest.mark.parametrize("objective", ["throughput", "beams", "power"])
@pytest.mark.parametrize("seed", range(3))
def test_the_exact_plan_matches_brute_force(solver, seed, objective):
    problem, start = case(seed, 4, [250, 100, 250], [0, 0, 1], 1, objective)
    options = [(0, 0, 0, 0)] + [
        (first, count, 0, reuse) for first, count in [(0, 1), (1, 1), (0, 2), (2, 1)] for reuse in (0, 1)
    ]
    values = {rows: problem.value(Channels(*np.transpose(rows))) for rows in product(options, repeat=4)}
    best = next(values[rows] for rows in sorted(values, key=values.get, reverse=True) if feasible(problem, rows))
    assert checked_value(problem, problem.exact(start, solver)) == pytest.approx(best)


@pytest.mark.parametrize("objective", ["throughput", "beams"])
@pytest.mark.parametrize("seed", range(4))
def test_the_fast_plan_is_within_2_percent(seed, objective):
    problem, start = case(seed, 11, [250, 250, 200], [0, 0, 0], 1, objective)
    fast = anneal(problem, start, 300, np.random.default_rng(0))
    assert checked_value(problem, fast) >= 0.98 * problem.value(problem.exact(fast, Solver()))


def test_the_power_that_spreading_saves_is_near_what_the_modcods_save():
    """From 32APSK 11/15 to QPSK 1/2, the same bits take 3.7 times the bandwidth."""
    table = dvb_s2x()
    fast, slow = (table.name.index(name) for name in ("32APSK 11/15", "QPSK 1/2"))
    wider = table.bits_per_symbol[fast] / table.bits_per_symbol[slow]
    left = wider * 10 ** ((table.esn0_db[slow] - table.esn0_db[fast]) / 10)
    assert power_saved(100.0, 100 * wider, table.bits_per_symbol[fast] / 1.1) == pytest.approx(
        100 * (1 - left), rel=0.15
    )
    assert power_saved(100.0, 60.0, 3.3) == pytest.approx(0)
    assert power_saved(100.0, 1000.0, 3.3) == power_saved(100.0, 2000.0, 3.3)


def test_the_least_power_serves_as_many_beams_on_more_spectrum(tmp_path):
    users = crowd(tmp_path / "users.csv", 12, spread_deg=3)

    def channels(objective):
        policy = {"policy": "optimized", "options": {"objective": objective, "sweeps": 20}}
        scenario = small(users__file=users, users__per_location=5, control__spectrum=policy, time__duration=10)
        return datasets(run(scenario, tmp_path / f"{objective}.h5").path)["beams/channels"][0]

    fewest, needed, spread = map(channels, ("beams", "throughput", "power"))
    assert (fewest == 1).all()
    assert (spread > 0).all()
    assert spread.sum() > 2 * needed.sum()


def test_neighbourhood_search_improves_on_water_filling():
    _, obs = observed("routing", users__locations=30, control__spectrum__policy="dynamic")
    problem, start = case(1, len(obs.beams), [250] * 3, [0] * 3, 2)
    found = problem.by_neighbourhoods(start, replace(obs, solver=Solver()), 8, 10)
    assert checked_value(problem, found) > 1.03 * checked_value(problem, start)


@pytest.mark.parametrize("hopping", [True, False])
def test_dynamic_channels_are_clean_and_change_only_with_the_satellite(tmp_path, hopping):
    """Ten beams a few km apart, all on the highest satellite, where there are 16 channels and polarisations."""
    users = crowd(tmp_path / "users.csv", 10, spread_deg=0.3)
    spectrum = {"policy": "dynamic", "options": {"hopping": hopping}}
    data = datasets(
        run(small(users__file=users, control__spectrum=spectrum, time__duration=400), tmp_path / "run.h5").path
    )
    assert (data["beams/cnr_db"] - data["beams/cnir_db"]).max() < 0.7
    assert data["telemetry/messages"][data["telemetry/kind"] == MessageType.CHANNEL_ASSIGNMENT].sum() <= len(
        data["handovers/step"]
    )


@pytest.mark.parametrize("hopping", [True, False])
def test_dynamic_fills_a_crowded_satellite(tmp_path, hopping):
    users = {"file": crowd(tmp_path / "users.csv", 150, spread_deg=1), "per_location": 15}
    spectrum = {"policy": "dynamic", "options": {"hopping": hopping}}
    data = datasets(run(small(users=users, control__spectrum=spectrum), tmp_path / "run.h5").path)
    for satellite, channels in zip(
        data["beams/satellite"], data["beams/channels"] * data["beams/time_share"], strict=True
    ):
        assert 63 <= channels[satellite == np.bincount(satellite).argmax()].sum() <= 64.001  # packing may strand one
