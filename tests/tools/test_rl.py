"""The Gymnasium environments, and agents as policies."""

import numpy as np
import pytest

gymnasium = pytest.importorskip("gymnasium")

from gymnasium.utils.env_checker import check_env  # noqa: E402

from beamloop.controllers.siting.coverage import Coverage  # noqa: E402
from beamloop.scenarios import InputError, load  # noqa: E402
from beamloop.simulator import episodes, run  # noqa: E402
from beamloop.tools.rl import AgentPolicy, BeamAgents, HandoverEnv  # noqa: E402
from beamloop.tools.rl.candidates import Candidates  # noqa: E402
from support import SMALL, observed  # noqa: E402

FEW = SMALL | {"users.locations": 30, "control.spectrum.policy": "dynamic"}


class Longest(AgentPolicy):
    def act(self, observation, mask):
        return observation[:, :, 1].argmax(axis=1)


def played(env, seed):
    (seen, info), rewards, over = env.reset(seed=seed), [], False
    while not np.any(over):
        seen, reward, _, over, info = env.step(Longest().act(seen, info["action_mask"]))
        rewards.append(reward)
    return np.array(rewards)


def test_gymnasium_accepts_the_environment():
    check_env(gymnasium.make("beamloop.tools.rl:beamloop/Handover-v0", scenario="demo", overrides=FEW).unwrapped)


@pytest.mark.parametrize(
    "more",
    [{}, {"control.routing.period": 30, "uplink.delay": 3}, {"time.warm_up": 30, "control.routing.lead": 25}],
    ids=["ideal", "slow", "warm-up and lead"],
)
def test_the_reward_is_what_the_same_agent_delivers_as_a_policy(more, monkeypatch):
    monkeypatch.setattr(episodes, "DAY_S", 1)  # every episode starts when the scenario does
    settings = FEW | more | {"links.handover_interruption": 1, "time.duration": 200}
    summary = run(load("demo", settings), routing=Longest()).summary
    assert summary["handovers"] > 10
    earned_gb = played(HandoverEnv("demo", settings, handover_price_gb=2), 0).sum()
    assert earned_gb == pytest.approx(summary["delivered_gbps"] * 200 - 2 * summary["handovers"], rel=1e-6)


def test_a_seed_gives_another_start_and_weather_without_planning_again(monkeypatch):
    env = HandoverEnv("demo", FEW | {"weather.model": "dynamic"})
    monkeypatch.setattr(Coverage, "decide", None)
    first, again, other = (env.reset(seed=seed)[0] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert np.abs(first - other)[:, 0, 0].mean() > 0.02


def test_the_beams_agents_share_the_one_agents_reward_and_begin_again():
    agents = BeamAgents("demo", FEW)
    by_beam = played(agents, 3)
    assert by_beam.shape == (12, agents.num_envs)
    assert by_beam.sum(axis=1) == pytest.approx(played(HandoverEnv("demo", FEW), 3))
    seen, reward, _, over, _ = agents.step(agents.action_space.sample())
    assert seen in agents.observation_space
    assert not reward.any()
    assert not over.any()
    recorded = gymnasium.wrappers.vector.RecordEpisodeStatistics(agents)
    assert played(recorded, 3).sum(axis=0) == pytest.approx(np.array(recorded.return_queue))


def test_a_user_can_replace_the_reward():
    assert played(HandoverEnv("demo", FEW, reward=lambda step: step.time_s), 0) == pytest.approx(np.arange(0, 120, 10))


def test_candidates_hold_the_highest_the_present_and_the_longest():
    _, obs = observed("routing", 3, control__routing__policy="sticky", constellation__user_link__min_elevation_deg=10)
    choices, visible = Candidates.of(obs, 3), obs.visible
    assert visible.count.max() > 6
    for wanted in visible.satellite[:, 0], obs.routed, visible.pick(visible.remaining_s.argmax(axis=1)):
        assert (choices.satellite == wanted[:, None]).any(axis=1)[wanted >= 0].all()
    assert np.array_equal(
        choices.features[:, :, 4], (choices.satellite == obs.routed[:, None]) & (choices.satellite >= 0)
    )


def test_with_nothing_in_view_there_is_one_action_and_no_reward():
    env = HandoverEnv("demo", FEW | {"constellation.user_link.min_elevation_deg": 89.9})
    seen, info = env.reset(seed=0)
    assert not seen.any()
    assert (info["action_mask"] == (np.arange(6) == 0)).all()
    assert env.step(env.action_space.sample())[1] == 0
    with pytest.raises(InputError, match="from 0 to 5"):
        env.step(np.full(len(seen), 6))
