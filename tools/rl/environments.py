"""The Gymnasium environments: one agent for the whole fleet, or one for each beam. Both drive a `Simulation`."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ...controllers import Bools, Floats
from ...models.support.errors import InputError
from ...scenarios import Scenario, load
from ...simulator.episodes import Episode, Episodes
from ...simulator.state import StepResult
from .candidates import FEATURES, USUAL_CANDIDATES, Candidates

Features = NDArray[np.float32]
Info = dict[str, Any]
Reward = Callable[[StepResult], Any]


class _Game:
    """What the two environments share. Rewards and infos have one value for each beam."""

    def __init__(
        self,
        scenario: Scenario | str | PathLike[str] = "demo",
        overrides: Mapping[str, Any] | None = None,
        candidates: int = USUAL_CANDIDATES,
        handover_price_gb: float = 1.0,
        reward: Reward | None = None,
    ) -> None:
        if not isinstance(candidates, int) or candidates < 2:
            raise InputError(f"candidates = {candidates!r} should be a whole number, 2 or more")
        if not 0 <= handover_price_gb < np.inf:
            raise InputError(f"handover_price_gb = {handover_price_gb!r} should be 0 or more")
        loaded = load(scenario, overrides)
        self._episodes, self._time = Episodes(loaded), loaded.time
        self._last_step = loaded.time.steps
        self._period_s = loaded.control.routing.period or loaded.time.step
        self._price_gb, self._reward = handover_price_gb, reward or self._usual_reward
        self.beams, self.candidates = self._episodes.beams, candidates
        self._episode: Episode | None = None
        self.over = False

    def begin(self, rng: np.random.Generator) -> tuple[Features, Info]:
        """The simulation is longer than the episode, so that the last step too leads to an observation."""
        self.close()
        self._episode = self._episodes.begin(int(rng.integers(2**63)), more_s=2 * self._period_s)
        self._steps, self.over = 0, False
        self.choices = Candidates.of(next(self._episode.simulation), self.candidates)
        return self.choices.features, {"action_mask": self.choices.mask}

    def play(self, action: Any) -> tuple[Features, Floats, Info]:
        if self._episode is None or self.over:
            raise InputError("no episode is under way; call reset")
        simulation, finished = self._episode
        simulation.submit(self.choices.chosen(action))
        self.choices = Candidates.of(next(simulation), self.candidates)
        reward, delivered_gb, handovers = np.zeros((3, self.beams))
        for step in finished[: self._last_step - self._steps]:
            earned = np.asarray(self._reward(step), float)
            if earned.shape not in ((), (self.beams,)) or not np.isfinite(earned).all():
                raise InputError(f"reward should give one finite number, or one for each of {self.beams} beams")
            reward += earned if earned.ndim else earned / self.beams
            delivered_gb += self._delivered_gb(step)
            handovers += step.handed_over
        self._steps += len(finished)
        self.over = self._steps >= self._last_step
        finished.clear()
        info = {"action_mask": self.choices.mask, "delivered_gb": delivered_gb, "handovers": handovers}
        return self.choices.features, reward, info

    def close(self) -> None:
        if self._episode:
            self._episode.simulation.close()
        self._episode = None

    def _delivered_gb(self, step: StepResult) -> Floats:
        return step.delivered_mbps * self._time.step / 1000

    def _usual_reward(self, step: StepResult) -> Floats:
        return self._delivered_gb(step) - self._price_gb * step.handed_over


class HandoverEnv(gymnasium.Env[Features, Any]):
    """One agent chooses every beam's satellite, once in each routing period.

    It takes a `scenario` and `overrides` as `load` does, and the number of `candidates` for each beam. The reward is
    the gigabits that were delivered, less `handover_price_gb` for each handover. To replace it, give `reward`, a
    function of what `Simulation.last` holds after each step.
    """

    def __init__(self, *args: Any, render_mode: None = None, **settings: Any) -> None:
        self._game = game = _Game(*args, **settings)
        self.observation_space = spaces.Box(0, 1, (game.beams, game.candidates, len(FEATURES)), np.float32)
        self.action_space = spaces.MultiDiscrete(np.full(game.beams, game.candidates))

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Features, Info]:
        super().reset(seed=seed)
        return self._game.begin(self.np_random)

    def step(self, action: Any) -> tuple[Features, float, bool, bool, Info]:
        features, reward, info = self._game.play(action)
        return features, float(reward.sum()), False, self._game.over, info

    def action_masks(self) -> Bools:
        """The mask in one row, as sb3-contrib's MaskablePPO asks for it."""
        return self._game.choices.mask.ravel()

    def close(self) -> None:
        self._game.close()


class BeamAgents(VectorEnv[Features, Any, Any]):
    """Each beam is an agent, and all share one network. It takes the arguments of `HandoverEnv`.

    In Gymnasium's vector API each beam is one sub-environment. All end together, and the next step is a reset.
    """

    def __init__(self, *args: Any, **settings: Any) -> None:
        self._game = game = _Game(*args, **settings)
        self.num_envs, self.metadata = game.beams, {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.single_observation_space = spaces.Box(0, 1, (game.candidates, len(FEATURES)), np.float32)
        self.single_action_space = spaces.Discrete(game.candidates)
        self.observation_space = batch_space(self.single_observation_space, game.beams)
        self.action_space = batch_space(self.single_action_space, game.beams)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Features, Info]:
        super().reset(seed=seed)
        features, info = self._game.begin(self.np_random)
        return features, self._for_all(info)

    def step(self, actions: Any) -> tuple[Features, Floats, Bools, Bools, Info]:
        reward: Floats = np.zeros(self.num_envs)
        if self._game.over:
            features, info = self._game.begin(self.np_random)
        else:
            features, reward, info = self._game.play(actions)
        ended = np.zeros(self.num_envs, bool), np.full(self.num_envs, self._game.over)
        return features, reward, *ended, self._for_all(info)

    def close_extras(self, **_: Any) -> None:
        self._game.close()

    def _for_all(self, info: Info) -> Info:
        """The vector API says beside each key which sub-environments have it."""
        return info | {f"_{key}": np.ones(self.num_envs, bool) for key in info}
