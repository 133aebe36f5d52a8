"""Beams that take turns on channels."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from beamloop.controllers import Channels, SharedChannels, SpectrumPolicy
from beamloop.scenarios import InputError
from beamloop.simulator import run
from beamloop.simulator.storage.codes import Status
from beamloop.simulator.storage.differences import datasets
from support import audit, beamloop, crowd, interference_of, links_of, sky_of, small, write_places


class Turns(SpectrumPolicy):
    """Every beam on the first channel of its satellite, for the given shares of the time in each period in turn."""

    def __init__(self, *shares, reuse=0):
        self.shares, self.reuse = shares, reuse

    def decide(self, obs):
        zero, shares = np.zeros(len(obs.beams), int), self.shares[round(obs.time_s / 10) % len(self.shares)]
        return SharedChannels(zero, zero + 1, zero, zero + self.reuse, zero + np.array(shares))


def play(spectrum, **overrides):
    """Two heavy beams, so near each other that they have one satellite."""
    users = {"file": write_places(Path("users.csv"), [(45, 10), (45, 10.3)]), "per_location": 50}
    result = run(small(users=users, time__duration=30, **overrides), "run.h5", overwrite=True, spectrum=spectrum)
    data = datasets("run.h5")
    assert (data["beams/satellite"][:, 0] == data["beams/satellite"][:, 1]).all()
    return result.summary, data


@pytest.mark.usefixtures("elsewhere")
class TestTwoBeams:
    def test_each_gets_its_share_of_what_it_would_carry_alone(self):
        alone = [play(Turns(shares))[1] for shares in ((1, 0), (0, 1))]
        summary, data = play(Turns((0.3, 0.7)))
        assert (data["beams/status"] == Status.UP).all()
        assert data["beams/time_share"] == pytest.approx(np.tile([0.3, 0.7], (3, 1)))
        for name in "bandwidth_mhz", "capacity_mbps", "power_w":
            whole = np.stack([each[f"beams/{name}"][:, beam] for beam, each in enumerate(alone)], axis=1)
            assert data[f"beams/{name}"] == pytest.approx(whole * [0.3, 0.7], rel=1e-5)
        assert summary["spectrum_ghz"] == pytest.approx(0.25)
        assert summary["unmet_interference_gbps"] == pytest.approx(0, abs=1e-9)
        assert "250 MHz of" in (text := beamloop("explain", "run.h5", "--user=0", "--at=10s").output)
        assert "% of the time can carry" in text
        assert audit("run.h5") == []

    def test_the_later_beam_is_silent_if_the_channel_is_overbooked(self):
        assert (play(Turns((0.5, 0.50001)))[1]["beams/status"] == [Status.UP, Status.CHANNEL_CLASH]).all()

    @pytest.mark.parametrize("share", [-0.1, 1.01])
    def test_a_share_that_is_none_is_a_violation(self, share):
        summary, data = play(Turns((0.5, share)))
        assert summary["violations"] == 3
        assert (data["beams/status"] == [Status.UP, Status.NO_CHANNEL]).all()

    def test_a_share_that_is_no_number_is_refused(self):
        with pytest.raises(InputError, match="not finite numbers for the time_share"):
            play(Turns((0.5, np.nan)))

    def test_a_new_share_costs_a_command_and_is_no_retune(self):
        steady, changing = play(Turns((0.3, 0.7)))[0], play(Turns((0.3, 0.7), (0.6, 0.4)))[0]
        assert changing["commands_issued"] - steady["commands_issued"] == 4
        assert changing["retunes"] == 0


@pytest.mark.parametrize("seed", range(3))
def test_admission_and_interference_are_those_of_brute_force(tmp_path, seed):
    rng, count = np.random.default_rng(seed), 30
    sky = sky_of(small(users__file=crowd(tmp_path / "users.csv", count, spread_deg=0.2)))
    radio, satellite = sky.world.radio, sky.visible.pick(rng.integers(2, size=count)).astype(np.int64)
    channels = Channels(rng.integers(3, size=count), rng.integers(1, 4, count), *rng.integers(2, size=(2, count)))
    held = SharedChannels(*channels, rng.integers(1, 9, count) / 8)
    booked, on = defaultdict(float), np.zeros(count, bool)
    for beam, (first, width, polarization, reuse, share) in enumerate(zip(*held, strict=True)):
        slots = [(satellite[beam], polarization, reuse, each) for each in range(first, first + width)]
        on[beam] = all(booked[slot] + share <= 1 for slot in slots)
        for slot in slots * on[beam].item():
            booked[slot] += share
    assert 0 < on.sum() < count
    assert (links_of(radio, satellite, held)["transmits"] == on).all()

    def ratio(lit, held):
        return interference_of(radio, sky.beams, sky.position_km, np.where(lit, satellite, -1), held)

    expected = np.zeros(count)
    for victim, other in np.argwhere(on[:, None] & on):
        if (satellite[victim], held.reuse[victim]) != (satellite[other], held.reuse[other]):
            expected[victim] += held.time_share[other] * ratio(np.isin(range(count), (victim, other)), channels)[victim]
    assert ratio(on, held) == pytest.approx(expected, rel=1e-4)
