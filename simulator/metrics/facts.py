"""What the accounts are told of one step."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...models.support.arrays import Floats
from ...models.support.tables import Table
from ..control.controller import DecisionRecord
from ..control.message_queue import QueueStats
from ..fleet.events import Event
from ..referee.link_states import LinkStates
from ..referee.service import Service
from ..referee.snapshot import NetworkSnapshot, Snapshots


@dataclass(slots=True)
class StepFacts:
    step: int
    end_s: float
    location_mbps: Floats
    """Each location's demand."""
    decisions: Sequence[DecisionRecord]
    links_before: LinkStates
    events: Table[Event]
    network: Snapshots[NetworkSnapshot]
    service: Service
    commands: QueueStats
    reports: QueueStats
