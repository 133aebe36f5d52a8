"""Policies that misbehave, and cases small enough to work by hand."""

import numpy as np
import pytest

from beamloop.controllers import (
    Channels,
    Feeders,
    GatewayPolicy,
    Grouping,
    GroupingPolicy,
    RoutingPolicy,
    SpectrumPolicy,
)
from beamloop.scenarios import InputError, InputWarning
from beamloop.simulator import open_run, run
from beamloop.simulator.storage.codes import HandoverCause, MessageType, Status
from support import audit, datasets, small, write_places


def policy(base, decide):
    return type("Trial", (base,), {"decide": lambda _, obs: decide(obs)})()


def highest(obs):
    return obs.visible.satellite[:, 0]


def messages(data, kind):
    return data["telemetry/messages"][data["telemetry/kind"] == kind].sum()


@pytest.fixture
def play(tmp_path):
    def play(scenario=None, **policies):
        result = run(scenario or small(), tmp_path / "run.h5", overwrite=True, **policies)
        return result.summary, datasets(result.path)

    return play


def test_plain_assignments_cost_a_command_and_an_on_board_rule_costs_nothing(play):
    _, on_board = play()
    summary, plain = play(routing=policy(RoutingPolicy, highest))
    satellite = plain["beams/satellite"]
    np.testing.assert_array_equal(satellite, on_board["beams/satellite"])
    assert messages(on_board, MessageType.BEAM_ASSIGNMENT) == 0
    assert messages(plain, MessageType.BEAM_ASSIGNMENT) == (satellite[1:] != satellite[:-1]).sum() > 0
    sent_bytes = 14 * messages(plain, MessageType.BEAM_ASSIGNMENT) + 12 * messages(plain, MessageType.FEEDER_LINK)
    assert summary["telemetry_up_bps"] == pytest.approx(8 * sent_bytes / 120)
    assert plain["telemetry/kind"][plain["telemetry/step"] == 0].tolist() == [MessageType.LINK_REPORT]


@pytest.mark.parametrize("wrong", [-7, 10**12, None])
def test_a_satellite_out_of_view_gains_nothing_and_is_counted(play, wrong):
    def cheat(obs):
        return (obs.beams.up @ obs.position_km.T).argmin(axis=1) if wrong is None else np.full(len(obs.beams), wrong)

    summary, data = play(routing=policy(RoutingPolicy, cheat))
    assert (summary["delivered_gbps"], summary["latency_ms"]) == (0, None)
    assert summary["violations"] == data["control/violations"].sum() == 12 * summary["beams"]


def test_a_slow_controller_leaves_stale_beams_but_no_violations(play, tmp_path):
    summary, data = play(
        small(time__duration=600, control__routing__period=300), routing=policy(RoutingPolicy, highest)
    )
    assert (data["beams/status"][[0, 30]] != Status.STALE).all()
    assert (data["beams/status"][29] == Status.STALE).mean() > 0.9
    assert summary["violations"] == 0
    assert audit(tmp_path / "run.h5") == []


def test_handovers_say_why(play):
    _, greedy = play(small(time__duration=300))
    _, loyal = play(
        small(time__duration=300),
        routing=policy(RoutingPolicy, lambda obs: np.where(obs.serving >= 0, obs.serving, highest(obs))),
    )
    assert (greedy["handovers/cause"] == HandoverCause.POLICY).mean() > 0.9
    assert set(loyal["handovers/cause"]) == {HandoverCause.SET}


def test_of_two_beams_in_one_slot_one_is_silent(play, tmp_path):
    users = write_places(tmp_path / "users.csv", [(45, 10), (45, 10.4), (45.3, 10), (45.3, 10.4), (89, 0)])
    held = Channels([0, 1, 0, 7, 0], [2, 1, 0, 2, 1], [0] * 5, [0] * 5)  # the fourth runs off the band
    routing = policy(RoutingPolicy, lambda obs: np.where(obs.visible.count > 0, highest(obs)[0], -1))
    summary, data = play(
        small(users__file=users, time__duration=10), routing=routing, spectrum=policy(SpectrumPolicy, lambda _: held)
    )
    assert data["beams/status"][0].tolist() == [
        Status.UP,
        Status.CHANNEL_CLASH,
        Status.NO_CHANNEL,
        Status.NO_CHANNEL,
        Status.NOTHING_IN_VIEW,
    ]
    assert summary["violations"] == 1


def test_a_weak_link_does_not_close(play):
    summary, data = play(
        small(constellation__payload__eirp_dbw_hz=-90),
        spectrum=policy(SpectrumPolicy, lambda obs: Channels(*np.tile([[0], [1], [0], [0]], len(obs.beams)))),
    )
    assert Status.LINK_DOES_NOT_CLOSE in data["beams/status"]
    assert summary["delivered_gbps"] == summary["power_kw"] == 0


def test_feeders_beyond_the_antennas_are_dropped_and_counted(play):
    asked = []

    def everything_twice(obs):
        station, column = np.nonzero(obs.station_visible.satellite >= 0)
        asked.append(2 * len(station))
        return Feeders(np.tile(station, 2), np.tile(obs.station_visible.satellite[station, column], 2))

    summary, data = play(small(stations__antennas=2), gateways=policy(GatewayPolicy, everything_twice))
    assert summary["gateways_mean"] <= 24
    assert summary["violations"] == sum(asked) - len(data["feeders/step"])


def test_one_gateway_hand_counted(play, tmp_path):
    """One user beside one antenna: each moves with the highest satellite, and the traffic goes up and down."""
    here = write_places(tmp_path / "here.csv", [(45, 10)])
    summary, data = play(
        small(users__file=here, stations={"file": here, "count": 1, "antennas": 1}, time__duration=600),
        gateways=policy(GatewayPolicy, lambda obs: Feeders([0], obs.routed)),
    )
    assert summary["feeder_handovers"] == messages(data, MessageType.FEEDER_LINK) == summary["handovers"] > 0
    assert summary["mean_hops"] == 0
    assert summary["latency_ms"] == pytest.approx(2 * data["beams/range_km"].mean() / 299.792458)


def test_beams_on_one_satellite_share_a_shortfall_in_proportion(play):
    _, data = play(
        small(
            constellation__feeder_link__bands_ghz=[[28, 28.02]],
            constellation__isl="none",
            users__locations=1500,
            time__duration=10,
        )
    )
    wanted = np.minimum(data["beams/capacity_mbps"], data["beams/demand_mbps"])[0]
    share = data["beams/delivered_mbps"][0][wanted > 0] / wanted[wanted > 0]
    satellite = data["beams/satellite"][0][wanted > 0]
    assert ((share > 0) & (share < 0.5)).any()
    assert max(np.ptp(share[satellite == each]) for each in set(satellite)) < 1e-6


def test_users_outside_their_beam_are_unserved_but_still_demand(play):
    def one_beam(obs):
        users = obs.world.users
        return Grouping(np.zeros(len(users), int), users.lat_deg[:1], users.lon_deg[:1])

    with pytest.warns(InputWarning, match="locations have no beam"):
        summary, data = play(grouping=policy(GroupingPolicy, one_beam))
    assert summary["violations"] == (data["users/beam"] == -1).sum() > 140
    assert summary["demand_gbps"] == 75
    assert summary["delivered_gbps"] < 2


@pytest.mark.parametrize(
    ("decide", "message"),
    [
        (lambda obs: obs.visible.satellite, r"an array of shape \(\d+, \d+\); expected an array of shape \(\d+,\)"),
        (lambda obs: highest(obs)[1:], "for the satellite of each beam"),
        (lambda obs: highest(obs) * 1.0, "float64 values; expected integers"),
        (lambda obs: None, "a return statement"),
    ],
)
def test_the_wrong_shape_gets_a_clear_message(play, tmp_path, decide, message):
    with pytest.raises(InputError, match=f"routing policy .*Trial returned .*{message}"):
        play(routing=policy(RoutingPolicy, decide))
    assert not (tmp_path / "run.h5").exists()


@pytest.mark.parametrize(
    "name", ["serving", "demand_mbps", "position_km", "visible.satellite", "world.users.demand_mbps", "channels.reuse"]
)
def test_observations_are_read_only(play, name):
    with pytest.raises(ValueError, match="read-only"):
        play(routing=policy(RoutingPolicy, lambda obs: eval(f"obs.{name}").fill(0)))


def test_an_exception_keeps_the_finished_steps(play, tmp_path):
    class Odd(Exception):
        def __init__(self, *, code):
            super().__init__(code)

    def fail_at_50(obs):
        if obs.time_s == 50:
            raise Odd(code=3)
        return highest(obs)

    with (
        pytest.warns(InputWarning, match="rehearsal"),
        pytest.raises(Odd, match=r"at step 5 \(50 s\) by the routing policy"),
    ):
        play(routing=policy(RoutingPolicy, fail_at_50))
    kept = open_run(tmp_path / "run.h5")
    assert (kept.complete, kept.summary["steps"]) == (False, 5)
