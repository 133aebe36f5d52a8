"""The policy API. A policy sees an observation and returns a decision; the simulator judges the rest."""

from ..models.radio.conflicts import Conflicts
from ..models.radio.feeders import Feeders
from ..models.radio.spectrum import Channels
from .observation import Observation, Survey
from .policies import GatewayPolicy, Grouping, GroupingPolicy, OnBoard, RoutingPolicy, SitingPolicy, SpectrumPolicy

__all__ = [
    "Channels",
    "Conflicts",
    "Feeders",
    "GatewayPolicy",
    "Grouping",
    "GroupingPolicy",
    "Observation",
    "OnBoard",
    "RoutingPolicy",
    "SitingPolicy",
    "SpectrumPolicy",
    "Survey",
]
