"""Steps a second of the Gymnasium environment with 30 locations and random actions. Give any KEY=VALUE settings."""

import sys
import time

from ...scenarios.loading import parse_settings
from ..rl import HandoverEnv
from .measure import print_table

EPISODES = 5
CASES: dict[str, dict[str, object]] = {
    "`demo`": {},
    "with `dynamic` spectrum": {"control.spectrum.policy": "dynamic"},
    "that, with 5 stations, fixed interference, and gateways decided each minute": {
        "control.spectrum.policy": "dynamic",
        "stations.count": 5,
        "links.interference": "fixed",
        "control.gateways.period": 60,
    },
}


def speed(env: HandoverEnv) -> tuple[float, float]:
    """Steps a second, and the seconds of a reset. A first episode compiles the kernels."""
    steps, stepping_s, resetting_s = 0, 0.0, 0.0
    for seed in range(1 + EPISODES):
        began = time.perf_counter()
        env.reset(seed=seed)
        ready, count = time.perf_counter(), 1
        while not env.step(env.action_space.sample())[3]:
            count += 1
        if seed:
            steps, stepping_s = steps + count, stepping_s + time.perf_counter() - ready
            resetting_s += ready - began
    return steps / stepping_s, resetting_s / EPISODES


if __name__ == "__main__":
    settings = {"users.locations": 30} | parse_settings(sys.argv[1:])
    rows = ((name, *speed(HandoverEnv("demo", settings | own))) for name, own in CASES.items())
    print_table(("scenario", "steps a second", "reset, s"), rows)
