"""Handover as a reinforcement-learning problem, for Gymnasium. It needs the extra `rl`."""

try:
    import gymnasium
except ModuleNotFoundError as error:
    error.add_note("beamloop.tools.rl needs the extra rl; install beamloop with pip install '.[rl]'")
    raise

from .agent_policy import AgentPolicy
from .environments import BeamAgents, HandoverEnv

__all__ = ["AgentPolicy", "BeamAgents", "HandoverEnv"]

gymnasium.register("beamloop/Handover-v0", f"{__name__}:HandoverEnv")
