"""Train a handover agent with Stable-Baselines3, and set it beside the bundled policies on seeds that it never saw.

    pip install '.[rl]' stable-baselines3
    python examples/train_agent.py

Every beam is an agent, and all share one small network. It is saved as agent.zip, and can then be run like any policy:

    beamloop run demo --set control.routing.policy=examples/train_agent.py:Trained \
        --set control.routing.options.path=agent.zip
"""

import time
from pathlib import Path

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from beamloop.tools import compare
from beamloop.tools.rl import AgentPolicy, BeamAgents

SETTINGS = {"users.locations": 300, "users.per_location": 10, "control.spectrum.policy": "dynamic"}
HANDOVER_PRICE_GB = 5.0
DECISIONS = 600_000


class ForBaselines(VecEnv):
    """Stable-Baselines3 has a vector API of its own, in which the last step of an episode also begins the next."""

    def __init__(self, agents):
        self.agents = agents
        super().__init__(agents.num_envs, agents.single_observation_space, agents.single_action_space)

    def reset(self):
        return self.agents.reset(seed=self._seeds[0])[0]

    def step_async(self, actions):
        self.actions = actions

    def step_wait(self):
        seen, reward, _, over, _ = self.agents.step(self.actions)
        infos = [{"terminal_observation": last, "TimeLimit.truncated": True} if over[0] else {} for last in seen]
        return self.agents.reset()[0] if over[0] else seen, reward, over, infos

    def close(self):
        self.agents.close()

    def get_attr(self, name, indices=None):
        return [getattr(self.agents, name)] * self.num_envs

    def env_is_wrapped(self, *_, **__):
        return [False] * self.num_envs

    set_attr = env_method = None


class Trained(AgentPolicy):
    def __init__(self, path="agent.zip"):
        self.network = PPO.load(path, device="cpu").policy

    def act(self, observation, mask):
        return self.network.predict(observation, deterministic=True)[0]


class AtRandom(AgentPolicy):
    def prepare(self, obs):
        self.rng = obs.rng

    def act(self, observation, mask):
        return (self.rng.random(mask.shape) * mask).argmax(axis=1)


def train(path):
    torch.set_num_threads(1)  # the network is too small to gain from more
    agents = BeamAgents("demo", SETTINGS, handover_price_gb=HANDOVER_PRICE_GB)
    env = VecNormalize(ForBaselines(agents), norm_obs=False, gamma=0.9)
    model = PPO(
        "MlpPolicy", env, learning_rate=1e-3, n_steps=30, batch_size=agents.num_envs * 2, n_epochs=4, gamma=0.9, seed=0
    )
    model.learn(DECISIONS).save(path)


def rewards_gb():
    """The reward of an episode is in a run's summary too, so any policy can be given one."""
    runs = compare(
        "demo",
        vary={"control.routing.policy": [Trained, AtRandom, "max-elevation", "longest-visible", "look-ahead"]},
        seeds=5,
        overrides=SETTINGS | {"seed": 101, "record.detail": "summary"},
    )
    runs["reward_gb"] = runs.delivered_gbps * runs.duration_s - HANDOVER_PRICE_GB * runs.handovers
    by_policy = runs.groupby("control.routing.policy", sort=False)
    return by_policy[["reward_gb", "delivered_gbps", "handovers"]].mean().assign(spread_gb=by_policy.reward_gb.std())


if __name__ == "__main__":
    began = time.perf_counter()
    train(Path("agent.zip"))
    print(f"Trained in {time.perf_counter() - began:.0f} s.")
    print(np.round(rewards_gb(), 1))
