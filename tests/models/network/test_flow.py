import numpy as np
import pytest
from scipy.optimize import linprog

from beamloop.models.network.fair_flow import max_flow
from beamloop.models.network.graph import graph_of
from beamloop.models.network.isl import NO_LINKS, Links


@pytest.mark.parametrize("seed", range(40))
def test_the_flow_is_the_lps(seed):
    rng = np.random.default_rng(seed)
    nodes = rng.integers(2, 60)
    tail = rng.integers(nodes, size=rng.integers(1, 5 * nodes))
    head = (tail + rng.choice([-3, -1, 1, 2], len(tail))) % nodes
    supply, demand = (rng.uniform(0, 100, nodes) * (rng.random(nodes) < share) for share in rng.uniform(0.1, 0.7, 2))
    capacity = rng.uniform(0, 60, len(tail))
    flow = max_flow(supply, demand, graph_of(Links(tail, head), nodes), capacity, False)

    balance = np.hstack([np.eye(nodes), -np.eye(nodes), np.eye(nodes)[:, head] - np.eye(nodes)[:, tail]])
    limits = np.concatenate([supply, demand, capacity])
    # No path has as many hops as there are nodes, so at this price serving always pays.
    cost = np.concatenate([np.zeros(nodes), np.full(nodes, -nodes), np.ones(len(tail))])
    best = linprog(cost, A_eq=balance, b_eq=np.zeros(nodes), bounds=[(0, limit) for limit in limits]).x
    ours = np.concatenate(flow)
    np.testing.assert_allclose(balance @ ours, 0, atol=1e-6)
    assert ((ours >= 0) & (ours <= limits + 1e-6)).all()
    assert flow.served_mbps.sum() == pytest.approx(best[nodes : 2 * nodes].sum(), abs=1e-3)
    assert flow.carried_mbps.sum() == pytest.approx(best[2 * nodes :].sum(), abs=1e-3)


def test_without_links_each_satellite_serves_itself():
    assert max_flow(
        np.array([5.0, 0, 9]), np.array([7.0, 3, 1]), graph_of(NO_LINKS, 3), np.zeros(0), False
    ).served_mbps.tolist() == [5, 0, 1]
