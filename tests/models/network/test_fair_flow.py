import numpy as np
import pytest
from scipy.optimize import linprog

from beamloop.models.network.fair_flow import max_flow
from beamloop.models.network.flow_paths import Origin, Supply, trace_origins
from beamloop.models.network.graph import graph_of
from beamloop.models.network.isl import Links
from beamloop.models.support.arrays import frozen


def random_network(seed):
    """Short of supply, and with thin links."""
    rng = np.random.default_rng(seed)
    nodes = rng.integers(3, 25)
    tail = rng.integers(nodes, size=rng.integers(nodes, 4 * nodes))
    head = (tail + rng.choice([-2, -1, 1, 2], len(tail))) % nodes
    supply, demand = (rng.uniform(0, 100, nodes) * (rng.random(nodes) < share) for share in (0.3, 0.8))
    return supply, demand, Links(tail, head), rng.uniform(0, 60, len(tail))


def best(supply, demand, links, capacity, cost, least=0, raised=0, most=None):
    """An LP over supplied, served and carried, and last a share that the `raised` satellites all get at least."""
    eye = np.eye(len(supply))
    balance = np.hstack([eye, -eye, eye[:, links[1]] - eye[:, links[0]], np.zeros((len(eye), 1))])
    floors = np.hstack([0 * eye, -eye, np.zeros((len(eye), len(capacity))), (demand * raised)[:, None]])
    low = np.concatenate([0 * supply, least + 0 * demand, 0 * capacity, [0]])
    high = np.concatenate([supply, demand if most is None else most, capacity, [1]])
    cost = np.concatenate(
        [np.broadcast_to(*each) for each in zip(cost, (len(eye), len(eye), len(capacity), 1), strict=True)]
    )
    return linprog(cost, floors, 0 * supply, balance, 0 * supply, np.transpose([low, high])).fun


@pytest.mark.parametrize("seed", range(40))
def test_the_flow_is_a_maximum_and_max_min_fair(seed):
    network = supply, demand, links, capacity = random_network(seed)
    supplied, served, carried = max_flow(supply, demand, graph_of(links, len(supply)), capacity, True)
    arriving, leaving = (np.bincount(ends, carried, len(supply)) for ends in links[::-1])
    np.testing.assert_allclose(supplied + arriving, served + leaving, atol=1e-3)
    assert min((supply - supplied).min(), (demand - served).min(), (capacity - carried).min()) > -1e-3
    assert served.sum() == pytest.approx(-best(*network, (0, -1, 0, 0)), abs=1e-3)

    # At each level of service: those at it or above cannot all get more without taking from those below it.
    share, kept = served / np.maximum(demand, 1e-9), (served - 1e-5).clip(0)
    for level in np.unique(share[demand > 0].round(4)):
        raised = (share > level - 1e-4) & (demand > 0)
        assert -best(*network, (0, 0, 0, -1), kept * ~raised, raised) == pytest.approx(level, abs=1e-3)
    assert carried.sum() == pytest.approx(best(*network, (0, 0, 1, 0), kept, most=served), abs=0.01)


def test_a_plain_maximum_flow_would_leave_someone_with_nothing():
    graph = graph_of(Links(np.arange(3), np.arange(1, 4)), 4)
    chain = np.array([9.0, 0, 0, 0]), np.array([0, 6.0, 6, 6]), graph, np.full(3, 100.0)
    assert max_flow(*chain, False).served_mbps.tolist() == [0, 6, 3, 0]
    assert max_flow(*chain, True).served_mbps == pytest.approx([0, 3, 3, 3], abs=1e-5)


def test_traffic_that_meets_is_mixed_in_proportion():
    """Station 7 sends 1 through satellite 0, and station 9 sends 3 straight to satellite 1, which passes half on."""
    fed = Supply(np.array([7, 9]), np.array([0, 1]), np.array([1.0, 3]), np.array([100.0, 200]))
    graph, found = graph_of(Links(np.array([1, 0]), np.array([2, 1])), 4), Origin.table(4)
    trace_origins(graph, frozen(np.outer([0.0, 40, 50, 90], [1, 0, 0])), fed, np.array([2.0, 1]), found)
    means = [found[name] for name in ("feeder_km", "isl_km", "hops")]
    np.testing.assert_allclose(means, [[100, 175, 175, np.nan], [0, 10, 20, np.nan], [0, 0.25, 1.25, np.nan]])
    assert found["station"].tolist() == [7, 9, 9, -1]
