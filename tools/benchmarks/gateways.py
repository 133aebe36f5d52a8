"""The fast gateway routing beside the LP bound and a cold exact solve on HiGHS. Takes a scenario and settings."""

import sys

from ...controllers.gateways.optimized.exact import solve_exactly, throughput_bound_mbps
from ...controllers.gateways.optimized.fast import solve_fast
from ...controllers.gateways.optimized.policy import WORK_PER_EFFORT
from ...scenarios.loading import parse_settings
from ...simulator.storage.codes import Slot
from .measure import print_table
from .scenes import scene, timed

if __name__ == "__main__":
    name, *settings = sys.argv[1:] or ["starlink-200k"]
    overrides = {"control.preset": "predictive", "control.limits.time": 60} | parse_settings(settings)
    controller, obs = scene(name, overrides, Slot.GATEWAYS, step=5)
    problem, costs = controller.policy.pose(obs)
    bound_mbps = throughput_bound_mbps(problem, obs.solver)
    fast, fast_s = timed(lambda: solve_fast(problem, costs, problem.held, WORK_PER_EFFORT, obs.rng))
    exact, exact_s = timed(lambda: solve_exactly(problem, costs, obs.solver))
    outcome, gap = obs.solver.take_worst()
    results = ("fast", fast, fast_s), (f"HiGHS ({outcome.label}, gap {gap:.1%})", exact, exact_s)
    rows = [
        (method, took_s, f"{each.served_mbps / bound_mbps:.2%}", each.cost(problem, costs))
        for method, each, took_s in results
    ]
    print_table(("method", "time, s", "share of the LP bound served", "weighted cost"), rows)
    print(f"\nThe fast method is {exact_s / fast_s:,.0f} times quicker.")
