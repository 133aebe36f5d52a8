"""The five kinds of policy, and the decisions that they return."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, Literal, NamedTuple, TypeVar

from ..models.radio.conflicts import Conflicts
from ..models.radio.feeders import Feeders
from ..models.radio.handover_triggers import Trigger
from ..models.radio.spectrum import Channels, SharedChannels
from ..models.support.arrays import Floats, Ints
from .observation import Observation, Survey
from .siting.result import Siting

Seen = TypeVar("Seen")
Decision = TypeVar("Decision")
Method = Literal["fast", "exact"]


class Grouping(NamedTuple):
    beam: Ints
    """[location]: its beam, or -1 for none."""
    lat_deg: Floats
    """[beam]: its centre."""
    lon_deg: Floats
    min_altitude_km: Floats | None = None
    """[beam]: with `max_altitude_km`, the mean altitudes of the satellites that may serve it. By default, any."""
    max_altitude_km: Floats | None = None


@dataclass(frozen=True, eq=False)
class OnBoard:
    """A routing rule that the fleet applies by itself, so that a handover costs no command.

    The rule is applied once in each routing period, and at once for a beam whose satellite sets or fails.
    Each beam takes the highest satellite that it may use or, with `keep`, stays on its own while it may.
    Clusters are the nodes of a binary tree, in which node i has children 2i and 2i + 1. A beam may use a satellite
    whose cluster is the beam's own or lies below it. By default everything is in cluster 1, the root.
    """

    keep: bool = False
    beam_cluster: Ints | None = None
    satellite_cluster: Ints | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class OnTrigger(OnBoard):
    """A rule under which a beam also leaves its satellite at the instant that a trigger fires. It is not public."""

    trigger: Trigger


class Policy(ABC, Generic[Seen, Decision]):
    @abstractmethod
    def decide(self, obs: Seen) -> Decision: ...


class SitingPolicy(Policy[Survey, Ints | Siting]):
    """Returns at most `obs.world.station_count` indices into `obs.world.candidates`. Called once."""


class GroupingPolicy(Policy[Survey, Grouping]):
    """Returns the beams, each with its users inside its footprint from any satellite that may serve it. Called once."""


class LoopPolicy(Policy[Observation, Decision]):
    def prepare(self, obs: Observation) -> None:
        """Work to do once, while the run is planned. `obs` shows the start."""


class RoutingPolicy(LoopPolicy[Ints | OnBoard]):
    """Returns one satellite for each beam (-1 for none), or a rule for the fleet. Called every period."""

    def conflicts(self) -> Conflicts | None:
        """The pairs of beams that this policy may bring together, if `prepare` has worked them out.

        Otherwise a fixed spectrum plan gets them from a rehearsal of a copy of the policy.
        """
        return None


class SpectrumPolicy(LoopPolicy[Channels | SharedChannels]):
    """Returns each beam's channels. Called every period or, if `fixed`, once and with `obs.conflicts`."""

    fixed = False


class GatewayPolicy(LoopPolicy[Feeders]):
    """Returns the feeder links. Called every period."""
