"""The policy API. A policy sees an observation and returns a decision; the simulator judges the rest."""

from ..models.geometry.visibility import Visible
from ..models.radio.conflicts import Conflicts
from ..models.radio.feeders import Feeders
from ..models.radio.fleet_radio import satellite_gain, terminal_gain
from ..models.radio.spectrum import Channels, SharedChannels
from ..models.support.arrays import NONE, Bools, Floats, Ints
from ..models.support.kernels import kernel, lean_kernel
from .observation import Observation, Reported, Survey
from .policies import GatewayPolicy, Grouping, GroupingPolicy, OnBoard, RoutingPolicy, SitingPolicy, SpectrumPolicy

__all__ = [
    "NONE",
    "Bools",
    "Channels",
    "Conflicts",
    "Feeders",
    "Floats",
    "GatewayPolicy",
    "Grouping",
    "GroupingPolicy",
    "Ints",
    "Observation",
    "OnBoard",
    "Reported",
    "RoutingPolicy",
    "SharedChannels",
    "SitingPolicy",
    "SpectrumPolicy",
    "Survey",
    "Visible",
    "kernel",
    "lean_kernel",
    "satellite_gain",
    "terminal_gain",
]
