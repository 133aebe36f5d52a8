"""The fast cluster-to-satellite mapping beside HiGHS, on one step of `starlink-ops`."""

from ...models.support.arrays import Ints
from ...simulator.storage.codes import Slot
from .measure import print_table
from .scenes import scene, timed

TIME_LIMIT_S = 60

if __name__ == "__main__":
    settings = {"control.routing.policy": "clustered", "control.spectrum.policy": "dynamic"}
    controller, obs = scene("starlink-ops", settings | {"control.limits.time": TIME_LIMIT_S}, Slot.ROUTING, step=5)
    problem = controller.policy.problem(obs)

    def row(method: str, leaf: Ints, seconds: float) -> tuple[object, ...]:
        new_pairs = len(problem.new_pairs(problem.served_by(leaf)))
        return method, seconds, len(problem.uncovered(leaf)), new_pairs, int((leaf != problem.last_leaf).sum())

    fast, fast_s = timed(problem.fast)
    exact, exact_s = timed(lambda: problem.exact(problem.last_leaf))
    outcome, gap = obs.solver.take_worst()
    rows = [row("fast", fast, fast_s), row(f"HiGHS ({outcome.label}, gap {gap:.1%})", exact, exact_s)]
    print_table(("method", "time, s", "beams uncovered", "new pairs", "changes"), rows)
    print(f"\nThe fast mapping is {min(exact_s, TIME_LIMIT_S) / fast_s:,.0f} times quicker.")
