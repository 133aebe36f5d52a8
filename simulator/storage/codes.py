"""The coded columns of a run file. The numbers are stored, so they never change."""

from ...models.support.labelled_enum import Code


class Status(Code):
    UP = 0
    NOTHING_IN_VIEW = 1
    UNASSIGNED = 2
    STALE = 3
    SATELLITE_FAILED = 4
    NO_CHANNEL = 5
    CHANNEL_CLASH = 6
    LINK_DOES_NOT_CLOSE = 7
    NO_PATH = 8
    HANDOVER = 9
    RETUNE = 10
    NETWORK_FULL = 11
    ABSENT = 12


class HandoverCause(Code):
    SET = 0
    POLICY = 1
    FAILURE = 2


class Unmet(Code):
    """Why demand was not met."""

    NO_BEAM = 0
    NOTHING_IN_VIEW = 1
    UNASSIGNED = 2
    LATE_COMMAND = 3
    FAILURE = 4
    NO_CHANNEL = 5
    NO_PATH = 6
    HANDOVER = 7
    WEAK_SIGNAL = 8
    TOO_LITTLE_SPECTRUM = 9
    INTERFERENCE = 10
    RAIN = 11
    FULL_FEEDER_LINKS = 12
    FULL_ISLS = 13

    @property
    def key(self) -> str:
        """In the summary and in `kpi`."""
        return f"unmet_{self.name.lower()}_gbps"


class MessageType(Code):
    CLUSTER_CHANGE = 0
    BEAM_ASSIGNMENT = 1
    CHANNEL_ASSIGNMENT = 2
    FEEDER_LINK = 3
    LINK_REPORT = 4


class Slot(Code):
    SITING = 0
    GROUPING = 1
    ROUTING = 2
    SPECTRUM = 3
    GATEWAYS = 4
