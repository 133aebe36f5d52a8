import numpy as np
import pytest

from beamloop.models.radio.conflicts import sharing_pairs
from beamloop.scenarios import load
from beamloop.simulator import run
from beamloop.tools.studies.design import MEO_SHARES, with_enough_beams
from beamloop.tools.thesis import causes, gateways, systems
from beamloop.tools.thesis.assumptions import CLUSTERED
from beamloop.tools.thesis.policies import DeclaredClusters
from beamloop.tools.thesis.replay_table import scenario_of
from support import crowd, datasets, small

REPLAYED = {
    name: table
    for name, table in (gateways.TABLES | systems.TABLES | causes.TABLES).items()
    if name not in ("8.6", "why-8.6", "why-design")
}


@pytest.mark.filterwarnings("ignore:.*is impossible with beamwidth_deg = 33")
@pytest.mark.parametrize("name", REPLAYED)
def test_every_row_has_the_assumptions_of_the_thesis(name, monkeypatch, capsys):
    asked = []
    monkeypatch.setattr(
        "beamloop.tools.thesis.replay_table.replayed", lambda scenarios: asked.extend(scenarios) or [{}] * len(asked)
    )
    REPLAYED[name]({"seed": 7})
    assert len(asked) >= len(capsys.readouterr().out.splitlines()) - 2 > 3
    for scenario in asked:
        assert scenario.constellation.payload.scan_exponent == scenario.constellation.user_link.scan_exponent == 0
        assert scenario.control.spectrum.options or scenario.control.policy("spectrum") != "optimized"
        assert scenario.seed == 7


def test_a_later_layer_wins_over_a_table_that_came_between():
    layers = {"users.locations": 1}, {"users": {"locations": 2}}, {"users.locations": 3}
    assert scenario_of("demo", *layers).users.locations == 3


def test_each_split_has_a_design_that_spends_its_share_on_meo():
    for share in MEO_SHARES:
        shells = scenario_of("leo-meo", systems.split(share)).constellation.shells
        assert 6 * sum(shell.size for shell in shells if shell.altitude_km > 2000) == pytest.approx(
            2000 * share, abs=30
        )


def test_the_declared_pairs_hold_those_that_meet(tmp_path):
    users, policy = crowd(tmp_path / "users.csv", 60, spread_deg=6), DeclaredClusters()
    result = run(small(users__file=users, control__routing=CLUSTERED), tmp_path / "run.h5", routing=policy)
    met = sharing_pairs(datasets(result.path)["beams/satellite"], result.summary["satellites"]).toarray()
    declared = policy.conflicts().same_satellite.toarray()
    assert met.any()
    assert declared[met].all()
    assert declared.mean() < 0.7
    assert result.summary["pairs_same_satellite"] == np.triu(declared).sum()


def test_a_crowd_under_one_footprint_from_meo_gets_more_than_one_beam_carries(tmp_path):
    crowded = {
        "users.file": crowd(tmp_path / "users.csv", 30, spread_deg=0.1),
        "constellation.shells": [systems.FLEETS["200 MEO"]],
        "time.duration": 10,
    }
    scenario = load("leo-meo", crowded)
    one, several = run(scenario).summary, run(with_enough_beams(scenario)).summary
    assert one["beams"] == 1
    assert several["delivered_gbps"] > 3 * one["delivered_gbps"]
    for kept in load("leo-meo"), load(scenario, {"control.preset": "baseline"}):
        assert with_enough_beams(kept) is kept
