"""Handovers and gaps against a plain simulation that takes one event at a time. It shares only the orbits."""

import heapq
from itertools import count

import numpy as np
import pytest
from scipy.optimize import brentq

from beamloop.controllers import Channels, RoutingPolicy, SpectrumPolicy
from beamloop.scenarios.building import build_world
from beamloop.simulator import run
from support import all_elevations_deg, audit, datasets, small, write_places

USERS, DURATION_S, MASK_DEG, COMMAND_BITS = 6, 900, 25, 14 * 8
SHELL = {"altitude_km": 700, "inclination_deg": 53, "planes": 18, "per_plane": 16}
"""Thin enough to leave holes in its coverage."""


class KeepOrHighest(RoutingPolicy):
    def decide(self, obs):
        self.last = getattr(self, "last", np.full(USERS, -1))
        self.last = np.where(obs.visible.column(self.last) >= 0, self.last, obs.visible.satellite[:, 0])
        return self.last


class OneEach(SpectrumPolicy):
    def decide(self, obs):
        return Channels(np.arange(USERS), *np.repeat([[1], [0], [0]], USERS, axis=1))


class Plain:
    def __init__(self, scenario, failures, on_board):
        world, self.routing = build_world(scenario), scenario.control.routing
        self.orbits, self.sites = world.satellites, world.beams_at(world.users.lat_deg, world.users.lon_deg)
        self.uplink, self.silence_s, self.on_board = scenario.uplink, scenario.links.handover_interruption, on_board
        self.events, self.order, self.down, self.free_s = [], count(), set(), 0
        self.seen = [set(np.flatnonzero(row >= MASK_DEG)) for row in self.elevations(0)]
        self.told, self.aim, self.on, self.last = ([-1] * USERS for _ in range(4))
        self.left_s, self.silent_s, self.dark_s = [0] * USERS, [0] * USERS, [None] * USERS
        self.handovers, self.gaps = [], []
        grid = np.array([self.elevations(time_s) >= MASK_DEG for time_s in range(DURATION_S + 1)])
        for second, beam, satellite in np.argwhere(grid[1:] != grid[:-1]):
            time_s = brentq(lambda t, at=(beam, satellite): self.elevations(t)[at] - MASK_DEG, second, second + 1)
            self.at(time_s, 0, self.seen[beam].symmetric_difference_update, {satellite})
        for failure in failures:
            self.at(failure["at"], 0, self.down.add, failure["satellite"])
            self.at(failure["at"] + failure["duration"], 0, self.down.remove, failure["satellite"])
        for time_s in range(0, DURATION_S, int(self.routing.period)):
            self.at(time_s, 1, self.decide, time_s)

    def elevations(self, time_s):
        return all_elevations_deg(self.sites, self.orbits.position_km(time_s))

    def at(self, time_s, rank, action, *arguments):
        heapq.heappush(self.events, (time_s, rank, next(self.order), action, arguments))

    def highest(self, beam, time_s):
        return max(self.seen[beam] - self.down, key=self.elevations(time_s)[beam].item, default=-1)

    def decide(self, time_s):
        for beam in range(USERS):
            if self.on_board:
                self.aim[beam] = self.highest(beam, time_s)
                continue
            keeps = self.told[beam] in self.seen[beam] - self.down
            choice = self.told[beam] if keeps else self.highest(beam, time_s)
            if choice != self.told[beam]:
                self.told[beam], arrival_s = choice, 0
                if time_s:
                    self.free_s = max(self.free_s, time_s + self.routing.latency) + COMMAND_BITS / self.uplink.rate_bps
                    arrival_s = self.free_s + self.uplink.delay
                self.at(arrival_s, 2, self.aim.__setitem__, beam, choice)

    def settle(self, beam, time_s):
        usable, was = self.seen[beam] - self.down, self.on[beam]
        if self.on_board and was >= 0 and usable and self.aim[beam] not in usable:
            self.aim[beam] = self.highest(beam, time_s)
        now = self.on[beam] = self.aim[beam] if self.aim[beam] in usable else -1
        if was >= 0 and now != was:
            self.left_s[beam] = time_s
        if not self.seen[beam]:
            self.last[beam] = -1
        if now >= 0 and self.last[beam] not in (now, -1):
            self.handovers.append((beam, time_s, self.last[beam], now, time_s - self.left_s[beam] + self.silence_s))
            self.silent_s[beam] = time_s + self.silence_s
            self.at(self.silent_s[beam], 3, lambda: None)
        self.last[beam] = now if now >= 0 else self.last[beam]
        lit = now >= 0 and time_s >= self.silent_s[beam]
        if lit and self.dark_s[beam] is not None:
            self.gaps.append((beam, self.dark_s[beam], time_s - self.dark_s[beam]))
        if lit or self.dark_s[beam] is None:
            self.dark_s[beam] = None if lit else time_s

    def play(self):
        while self.events and self.events[0][0] < DURATION_S:
            time_s, _, _, action, arguments = heapq.heappop(self.events)
            action(*arguments)
            if not self.events or self.events[0][0] > time_s:
                for beam in range(USERS):
                    self.settle(beam, time_s)
        still = [(beam, since, DURATION_S - since) for beam, since in enumerate(self.dark_s) if since is not None]
        return sorted(self.handovers), sorted(self.gaps + still)


@pytest.mark.parametrize("on_board", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_plain_simulation_finds_the_same_handovers_and_gaps(tmp_path, seed, on_board):
    rng, (step_s, period_s) = np.random.default_rng(seed), [(10, 10), (5, 20), (30, 30), (100, 100)][seed]
    settings = {
        "constellation__shells": [SHELL],
        "users__file": write_places(tmp_path / "users.csv", rng.uniform((5, -180), (58, 180), (USERS, 2))),
        "stations__count": 80,
        "time": {"step": step_s, "duration": DURATION_S},
        "control__routing": {"period": period_s, "latency": rng.uniform(0, 4)},
        "uplink": {"delay": rng.uniform(0, 12), "rate_bps": 200},
        "telemetry": {"feeder_link_bytes": 0},
        "links__handover_interruption": rng.uniform(0, 12),
    }
    policies = {"routing": "max-elevation" if on_board else KeepOrHighest(), "spectrum": OneEach()}
    taken = run(small(**settings), **policies).table("handovers").drop_duplicates("to_satellite").head(6)
    failures = [
        {"satellite": int(each.to_satellite), "at": each.time_s + rng.uniform(0, 30), "duration": rng.uniform(1, 60)}
        for each in taken.itertuples()
    ]
    scenario = small(**settings, failures=failures)
    policies["routing"] = "max-elevation" if on_board else KeepOrHighest()
    data = datasets(run(scenario, tmp_path / "run.h5", **policies).path)

    handovers, gaps = Plain(scenario, failures, on_board).play()
    for table, names, expected in (
        ("handovers", ("beam", "time_s", "from_satellite", "to_satellite", "interruption_s"), handovers),
        ("gaps", ("beam", "start_s", "duration_s"), gaps),
    ):
        assert len(expected) > 10
        np.testing.assert_allclose(
            sorted(zip(*(data[f"{table}/{each}"] for each in names), strict=True)), expected, rtol=0, atol=0.01
        )
    assert audit(tmp_path / "run.h5") == []
