"""What all the users got, over the whole run or at one moment, and what one station did."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...models.network.failures import ComponentType
from ...simulator.storage.codes import Status, Unmet
from . import events
from .advice import causes
from .record import RunRecord, clock, counted, percent, rate, span

WORST_SHOWN = 5


def over_the_run(run: RunRecord) -> Iterator[str]:
    yield from _demand(run, slice(None), f"Over {span(run.end_s)}")
    if not run.exact or run.summary["availability_mean"] is None:
        return
    users, summary = run.file["users"], run.summary
    availability, demand_mbps = users["availability"][:], users["mean_demand_mbps"][:]
    never = int((availability == 0).sum())
    yield (
        f"On average a location had service for {percent(summary['availability_mean'])} of the time."
        + (f" {never:,} of the {len(availability):,} locations never got anything." if never else "")
        + (f" The longest outage was {span(summary['longest_outage_s'])}." if summary["longest_outage_s"] else "")
    )
    met = np.divide(users["delivered_mbps"][:], demand_mbps, out=np.ones(len(demand_mbps)), where=demand_mbps > 0)
    if worst := [each for each in np.argsort(met, kind="stable")[:WORST_SHOWN] if met[each] < 1 - 1e-6]:
        listed = ", ".join(f"{run.name('users', each)} ({percent(met[each])})" for each in worst)
        yield (
            f"The worst served, by the share of their demand that was met: {listed}. "
            "For one of them, add --user and its name or index. `beamloop export RUN users` lists them all."
        )


def at_a_moment(run: RunRecord, time_s: float) -> Iterator[str]:
    step = run.step_at(time_s)
    yield from _demand(run, slice(step, step + 1), f"In the {span(run.step_s)} from {run.moment(step * run.step_s)}")
    if run.detailed:
        statuses = Counter(run.file["beams/status"][step].tolist())
        up = statuses.pop(Status.UP, 0)
        down = "".join(f"\n{count:>9,} down, because {events.STATE[each]}" for each, count in statuses.most_common())
        yield f"At the start of that step, {up:,} of the {up + statuses.total():,} beams were up.{down}"
    yield from events.latest(list(events.failures(run)), time_s)


def station(run: RunRecord, index: int, time_s: float | None) -> Iterator[str]:
    name, links, steps = run.name("stations", index), run.rows("feeders", "station", index), len(run.file["time_s"])
    antennas = counted(run.file["stations/antennas"][index], "antenna")
    if time_s is None:
        flow_mbps, capacity_mbps = (sum(row[key] for row in links) / steps for key in ("flow_mbps", "capacity_mbps"))
        busiest = max(Counter(row["step"] for row in links if row["flow_mbps"]).values(), default=0)
        yield (
            f"The station {name} sent {rate(flow_mbps)} on average, and its feeder links could have carried "
            f"{rate(capacity_mbps)}. It has {antennas}, of which at most {busiest} carried traffic at once."
        )
    else:
        step = run.step_at(time_s)
        lines = [
            f"    {run.name('satellites', row['satellite'])}, at {row['elevation_deg']:.0f}° through "
            f"{row['attenuation_db']:.1f} dB of weather: {rate(row['flow_mbps'])} of {rate(row['capacity_mbps'])}"
            for row in sorted(links, key=lambda row: -row["flow_mbps"])
            if row["step"] == step
        ]
        heading = f"At {run.moment(step * run.step_s)}, the station {name} had {len(lines)} of its {antennas} linked."
        yield "\n".join([heading, *lines])
    for row in run.rows("failures", "element", index):
        if row["part"] == ComponentType.STATION:
            yield f"It was out of service from {clock(row['start_s'])} to {clock(min(row['end_s'], run.end_s))}."


def _demand(run: RunRecord, steps: slice, when: str) -> Iterator[str]:
    def mean_mbps(name: str) -> float:
        return float(1000 * run.file["kpi"][name][steps].mean())

    demand_mbps, delivered_mbps, offered_mbps = map(mean_mbps, ("demand_gbps", "delivered_gbps", "user_link_gbps"))
    if not demand_mbps:
        yield f"{when}, the users asked for nothing."
        return
    yield (
        f"{when}, the users asked for {rate(demand_mbps)} and got {rate(delivered_mbps)}, "
        f"which is {percent(delivered_mbps / demand_mbps)}."
    )
    if run.exact:
        yield from causes(run, {cause: mean_mbps(cause.key) for cause in Unmet})
    else:
        yield (
            f"The user links fell short by {rate(max(0, demand_mbps - offered_mbps))}, "
            f"and the feeder links and ISLs by {rate(max(0, offered_mbps - delivered_mbps))} more."
        )
