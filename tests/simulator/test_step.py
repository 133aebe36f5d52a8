"""What a step may cost, and what it promises to those who look into it."""

import numpy as np
import pytest

from beamloop.controllers import Observation
from beamloop.controllers.registry import BUNDLED
from beamloop.simulator import run
from beamloop.simulator.metrics.figures import FIGURES
from beamloop.simulator.results.derived import DERIVED
from beamloop.tools.benchmarks.step_cost import calls_in_a_step
from support import small

SMALLER = {"users.locations": 300, "stations.count": 20, "control.rehearsal_periods": 2}


@pytest.mark.parametrize(
    ("case", "changes", "most_calls"),
    [
        ("sites", {}, 1000),
        ("agent", {}, 1000),
        ("baseline", SMALLER, 1000),
        ("predictive", SMALLER, 1000),
        ("fine", SMALLER, 1000),
        ("degraded", {"users.locations": 300}, 2000),
    ],
)
@pytest.mark.filterwarnings("ignore::beamloop.models.support.errors.InputWarning")
def test_a_step_keeps_to_its_budget_of_calls(case, changes, most_calls):
    assert 100 < calls_in_a_step(case, changes) <= most_calls


def test_each_derived_figure_has_its_line_and_no_other_has():
    assert DERIVED.keys() == {key for key, figure in FIGURES.items() if figure.reducer == "derived"}


def everything_in(obs: Observation):
    """Copies of every array that an observation offers."""
    visible = [
        getattr(each, name)
        for each in (obs.visible, obs.station_visible, obs.ahead(45).visible)
        for name in ("satellite", "elevation_deg", "range_km", "remaining_s", "attenuation_db", "count")
    ]
    reported = [obs.reported.delivered_mbps, obs.reported.cnir_db, obs.reported.status, obs.reported.age_s]
    state = [obs.demand_mbps, obs.serving, obs.routed, *obs.shared_channels, *obs.feeders, obs.position_km, obs.alive]
    worked_out = [obs.offered_mbps, obs.rate_mbps_per_mhz, obs.user_antennas, obs.reachable_s, obs.lasts(obs.routed)]
    return [np.array(each) for each in (*visible, *reported, *state, *worked_out)]


@pytest.mark.parametrize("loop", [{}, {"uplink": {"delay": 4, "loss": 0.1}, "reports": {"period": 20, "delay": 1}}])
def test_an_observation_that_is_first_read_long_afterwards_shows_its_own_instant(loop):
    seldom, often = {"fails_every": "4h", "repair": 40}, {"fails_every": 300, "repair": 40}
    scenario = small(
        time__duration=140,
        weather__model="dynamic",
        demand__bursts={"every": 60, "duration": 20, "factor": 3},
        reliability={"satellites": seldom, "stations": often, "isls": seldom},
        control__spectrum__observation_delay=10,
        **loop,
    )

    def shown(keep):
        kept = []

        def keeping(slot, name):
            class Keeping(BUNDLED[slot][name]):
                def decide(self, obs):
                    kept.append(keep(obs))
                    return super().decide(obs)

            return Keeping()

        names = {"routing": "sticky", "spectrum": "dynamic", "gateways": "nearest"}
        run(scenario, **{slot: keeping(slot, name) for slot, name in names.items()})
        return kept

    at_once = shown(everything_in)
    assert len(at_once) >= 3 * 14
    np.testing.assert_equal([everything_in(obs) for obs in shown(lambda obs: obs)], at_once)


@pytest.mark.parametrize("routing", ["max-elevation", "longest-visible", "conditional"])
def test_no_beam_is_stale_for_a_sliver_in_the_ideal_loop(routing):
    """Steps of a second often begin just as a satellite rises, where two rules of access would disagree."""
    settings = {"users__locations": 1000, "time__step": 1, "time__duration": 240, "record__detail": "summary"}
    result = run(small(control__routing__policy=routing, control__rehearsal_periods=2, **settings))
    assert result.summary["handovers"] > 50
    assert result.summary["stale_fraction"] == 0
    assert not (result.table("gaps").duration_s < 1e-3).any()
