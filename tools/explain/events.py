"""What happened to a beam or in the network, as lines with their times."""

from collections.abc import Iterator

from ...models.network.failures import ComponentType
from ...simulator.storage.codes import HandoverCause, Status
from .record import Row, RunRecord, clock, span

Event = tuple[float, str]
MOST_EVENTS = 6

STATE = {
    Status.NOTHING_IN_VIEW: "no satellite was in view",
    Status.UNASSIGNED: "it had been given no satellite",
    Status.STALE: "its satellite had set, and no command had moved it",
    Status.SATELLITE_FAILED: "its satellite had failed",
    Status.NO_CHANNEL: "it had no channel",
    Status.CHANNEL_CLASH: "another beam on its satellite held the same channel",
    Status.LINK_DOES_NOT_CLOSE: "its link did not close",
    Status.NO_PATH: "no path led from a station to its satellite",
    Status.HANDOVER: "a handover interrupted it",
    Status.RETUNE: "a change of channel interrupted it",
    Status.NETWORK_FULL: "the network had no room left for it",
    Status.ABSENT: "it was outside its track",
}
"""Each goes on from "because"."""
LEFT = {
    HandoverCause.SET: "was setting",
    HandoverCause.POLICY: "was left by choice",
    HandoverCause.FAILURE: "had failed",
}


def gaps_of(run: RunRecord, beam: int) -> list[Row]:
    """Format 1 has only the step in which each ended."""
    rows = run.rows("gaps", "beam", beam)
    return [{"start_s": (row["step"] + (not row["ended"])) * run.step_s - row["duration_s"]} | row for row in rows]


def of_beam(run: RunRecord, beam: int) -> Iterator[Event]:
    """A gap that is just a handover's interruption is told with that handover."""
    for row in run.rows("handovers", "beam", beam):
        left, joined = (run.name("satellites", row[f"{end}_satellite"]) for end in ("from", "to"))
        dark = f", and was dark for {span(row['interruption_s'])}" if row.get("interruption_s") else ""
        yield (
            row.get("time_s", row["step"] * run.step_s),
            f"It went to {joined} from {left}, which {LEFT[row['cause']]}{dark}.",
        )
    for row in gaps_of(run, beam):
        if row["status"] != Status.HANDOVER:
            yield row["start_s"], f"An outage of {span(row['duration_s'])} began, because {STATE[row['status']]}."


def failures(run: RunRecord, satellites: set[int] | None = None) -> Iterator[Event]:
    """Those of all stations, and of these satellites and their ISLs; by default, of any."""
    columns = (run.file["failures"][name][:].tolist() for name in ("part", "element", "other", "start_s", "end_s"))
    for part, element, other, start_s, end_s in zip(*columns, strict=True):
        if part == ComponentType.STATION:
            what = f"The station {run.name('stations', element)}"
        elif satellites is not None and not satellites & {element, other}:
            continue
        elif part == ComponentType.ISL:
            what = f"The ISL between {run.name('satellites', element)} and {run.name('satellites', other)}"
        else:
            what = f"The satellite {run.name('satellites', element)}"
        yield start_s, f"{what} failed for {span(end_s - start_s) if end_s < run.end_s else 'the rest of the run'}."


def latest(events: list[Event], time_s: float) -> list[str]:
    """A paragraph of those that came last, up to this time; or none."""
    lines = [f"    {clock(at_s):<14}{text}" for at_s, text in sorted(events) if at_s <= time_s][-MOST_EVENTS:]
    return ["The latest events before that:\n" + "\n".join(lines)] if lines else []
