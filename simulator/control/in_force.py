"""The fleet as it really is: the commands that it has obeyed, and where they and its rules have pointed it."""

import math
from collections.abc import Callable
from copy import deepcopy
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...models.network.failures import Failures
from ...models.radio.feeders import Feeders
from ...models.sky import Sky
from ...models.support.arrays import NONE, Floats, Ints, concatenated, rows_of
from ...models.support.timeline import Changes, Timeline, instant
from ..storage.codes import MessageType
from .contact import Contact, contact_in
from .fleet import Fleet
from .pointing import BeamPointing, Steering, follow_gateways
from .span import LONGEST_S, Span
from .uplink import Obeyed, Uplink


class Course(NamedTuple):
    """What the fleet did through one step."""

    spans: list[Span]
    contacts: list[Contact | None]
    """For each span; None where every satellite is always in contact."""
    pointing: Timeline
    """[beam, 2]: its satellite and UP, or -1 and the reason why it has none."""
    channels: Timeline
    """[beam, 5], as `channel_rows` gives them."""
    channels_due_s: Floats
    """For each change of `channels`: when it was meant to be made."""
    aimed: Timeline
    """[gateway, 1]: the satellite that it was told to follow."""
    linked: Timeline
    """[gateway]: that satellite while it is in view and both work; else -1."""
    station: Ints
    """[gateway]"""
    late_until_s: Floats
    """[beam]: until when a command for it was overdue; infinite if one still is, or was lost."""
    overdue: Feeders
    """The feeder links whose commands were overdue at some time in the step."""

    @property
    def start_s(self) -> float:
        return self.spans[0].start_s

    @property
    def end_s(self) -> float:
        return self.spans[-1].end_s


class FleetInForce:
    def __init__(self, loaded: Fleet, uplink: Uplink, through_network: bool, fallback: bool) -> None:
        self.uplink, self._through_network = uplink, through_network
        self._tables, self._station = deepcopy(loaded.tables), loaded.station_of_gateway
        self._beams = BeamPointing(len(self._tables[MessageType.BEAM_ASSIGNMENT]), fallback)
        self._linked: Ints = np.full(len(self._station), NONE)
        self._rules_due_s: set[float] = set()

    def apply_rules_at(self, time_s: float) -> None:
        self._rules_due_s.add(float(instant(time_s)))

    def follow(
        self, sky: Sky, end_s: float, failures: Failures, view: Callable[[float], Sky], ordered: Fleet
    ) -> Course:
        """From the time of `sky` until just before `end_s`. `view` gives the true sky of a later instant."""
        before, beams_before, linked_before = dict(self._tables), self._beams.now.copy(), self._linked
        edges_s = self._edges_s(sky.time_s, end_s, failures)
        spans = [Span(view(first_s), last_s) for first_s, last_s in pairwise(edges_s)]
        contacts = [contact_in(span) if self._through_network else None for span in spans]
        obeyed: list[dict[MessageType, Obeyed]] = []
        pointing: list[Changes] = []
        linked: list[Changes] = []
        for span, contact in zip(spans, contacts, strict=True):
            obeyed.append(self.uplink.advance(span.start_s, span.end_s, contact, ordered))
            tables = {kind: Timeline(table, [obeyed[-1][kind].changes]) for kind, table in self._tables.items()}
            due = span.start_s in self._rules_due_s
            self._rules_due_s.discard(span.start_s)
            steering = Steering(
                tables[MessageType.BEAM_ASSIGNMENT], tables[MessageType.CLUSTER_CHANGE], due, ordered.triggers
            )
            pointing += self._beams.follow(span, steering, sky)
            changes = follow_gateways(span, self._station, tables[MessageType.FEEDER_LINK], self._linked)
            linked += changes
            self._linked = Timeline(self._linked, changes).after
            self._tables = {kind: each.after for kind, each in tables.items()}
        channels, aimed = (
            Timeline(before[kind], [each[kind].changes for each in obeyed])
            for kind in (MessageType.CHANNEL_ASSIGNMENT, MessageType.FEEDER_LINK)
        )
        due_s = np.concatenate([each[MessageType.CHANNEL_ASSIGNMENT].due_s for each in obeyed])[channels.source]
        beams, gateways = Timeline(beams_before, pointing), Timeline(linked_before, linked)
        late = {kind: self._late(kind, obeyed, ordered, end_s) for kind in self._tables}
        until_s = np.full(len(beams_before), -np.inf)
        for kind in MessageType.BEAM_ASSIGNMENT, MessageType.CHANNEL_ASSIGNMENT:
            np.maximum.at(until_s, late[kind].key, late[kind].time_s)
        gateway, _, satellite = rows_of(late[MessageType.FEEDER_LINK], late[MessageType.FEEDER_LINK].value != NONE)
        overdue = Feeders(self._station[gateway], satellite)
        return Course(spans, contacts, beams, channels, due_s, aimed, gateways, self._station, until_s, overdue)

    def _late(
        self, kind: MessageType, obeyed: list[dict[MessageType, Obeyed]], ordered: Fleet, end_s: float
    ) -> Changes:
        """The commands that were overdue in this step, when each took effect, if it did, and its row's first value."""
        late = [rows_of(changes, changes.time_s > due_s) for changes, due_s in (each[kind] for each in obeyed)]
        waiting, lost = self.uplink.overdue(kind, end_s), np.flatnonzero(ordered.in_doubt[kind])
        for target, row in (waiting["target"], waiting["row"]), (lost, ordered.tables[kind][lost]):
            late.append(Changes(target, np.full(len(target), np.inf), row))
        return concatenated([each._replace(value=each.value[:, 0]) for each in late])

    def _edges_s(self, start_s: float, end_s: float, failures: Failures) -> list[float]:
        regular_s = instant(np.linspace(start_s, end_s, 1 + math.ceil((end_s - start_s) / LONGEST_S))[1:-1])
        inner_s = np.concatenate([regular_s, failures.start_s, failures.end_s, list(self._rules_due_s)])
        return [start_s, *np.unique(inner_s[(start_s < inner_s) & (inner_s < end_s)]).tolist(), end_s]
