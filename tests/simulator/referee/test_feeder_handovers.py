"""The count of feeder handovers, held to the table of feeder links."""

import numpy as np
import pytest

from beamloop.controllers import Feeders, GatewayPolicy
from beamloop.simulator import run
from support import small


class Fitful(GatewayPolicy):
    """Each station takes its highest satellite, or at random is idle."""

    def decide(self, obs):
        satellite, station = np.unique(obs.station_visible.satellite[:, 0], return_index=True)
        linked = (satellite >= 0) & (obs.rng.random(len(satellite)) < 0.5)
        return Feeders(station[linked], satellite[linked])


@pytest.mark.parametrize("seed", range(3))
def test_each_change_of_satellite_counts_even_across_an_idle_time(seed):
    """With one gateway at each station, the table shows what each gateway did."""
    result = run(small(seed=seed, stations__antennas=1, time__duration=400), gateways=Fitful())
    links = result.table("feeders").groupby("station")
    changed = links.satellite.diff().fillna(0) != 0
    was_idle = links.step.diff() > 1
    assert min((changed & was_idle).sum(), (changed & ~was_idle).sum(), (~changed & was_idle).sum()) > 0
    assert result.summary["feeder_handovers"] == changed.sum()
