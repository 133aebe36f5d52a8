"""What one user got: over the whole run, or at one moment."""

from collections.abc import Iterator

import numpy as np

from ...models.support.arrays import NONE
from ...simulator.results.tables import users_of
from ...simulator.storage.codes import Status, Unmet
from ..exports.arguments import track_of
from . import events, link
from .advice import MEANING, causes, what_to_try
from .record import Row, RunRecord, clock, counted, percent, rate, span

NEEDS_DETAIL = 'For the link budget and the path, run the scenario again with record.detail = "full".'


def over_the_run(run: RunRecord, location: int) -> Iterator[str]:
    own = {name: values[location] for name, values in users_of(run.file).items()}
    yield from _introduced(run, location)
    if own["beam"] == NONE:
        return
    if "availability" in own:
        demand_mbps, outage_s = own.get("mean_demand_mbps", own["demand_mbps"]), own["longest_outage_s"]
        if not demand_mbps:
            yield "It asked for nothing in this run."
            return
        latency = f", at a mean latency of {own['latency_ms']:.1f} ms" if own.get("latency_ms", np.nan) > 0 else ""
        got, wanted = (rate(each / _present_share(run, location)) for each in (own["delivered_mbps"], demand_mbps))
        yield (
            f"It got {got} of the {wanted} that it asked for{latency}. "
            f"It had service for {percent(own['availability'])} of the time, "
            f"and {counted(own['handovers'], 'handover')}."
            + (f" Its longest outage was {span(outage_s)}." if outage_s else "")
        )
    if gaps := events.gaps_of(run, own["beam"]):
        worst = max(gaps, key=lambda gap: gap["duration_s"])
        yield (
            f"Its beam had {counted(len(gaps), 'outage')}. The longest began at {run.moment(worst['start_s'])}, "
            f"because {events.STATE[worst['status']]}. "
            f"To look at that moment, add --at {clock(worst['start_s'] + 0.001)}."
        )
    if run.exact:
        beam_mbps = {cause: float(run.file[f"unmet/{cause.name.lower()}_mbps"][own["beam"]]) for cause in Unmet}
        if total_mbps := sum(beam_mbps.values()):
            share = max(0, own["mean_demand_mbps"] - own["delivered_mbps"]) / total_mbps / _present_share(run, location)
            yield from causes(run, {cause: mbps * share for cause, mbps in beam_mbps.items()})


def _present_share(run: RunRecord, location: int) -> float:
    """The file's rates are means over the whole run, and a moving terminal's are told for the time of its track."""
    if (track := track_of(run.file, location)) is None:
        return 1.0
    from_s, until_s = (np.clip(run.file[f"moving/{name}"][track], 0, run.end_s) for name in ("start_s", "end_s"))
    return float(until_s - from_s) / run.end_s


def at_a_moment(run: RunRecord, location: int, time_s: float) -> Iterator[str]:
    beam, step = int(run.file["users/beam"][location]), run.step_at(time_s)
    yield from _introduced(run, location, step)
    if beam == NONE:
        return
    if (track := track_of(run.file, location)) is not None:
        from_s, until_s = (run.file[f"moving/{name}"][track] for name in ("start_s", "end_s"))
        if not from_s <= time_s < until_s:
            yield f"At {run.moment(time_s)} it was outside its track, and asked for nothing."
            return
    gap = next((each for each in events.gaps_of(run, beam) if 0 <= time_s - each["start_s"] < each["duration_s"]), None)
    if gap:
        yield (
            f"At {run.moment(time_s)} it was down, in an outage that began at {clock(gap['start_s'])} and lasted "
            f"{span(gap['duration_s'])}{'' if gap['ended'] else ', to the end of the run'}. "
            f"It began because {events.STATE[gap['status']]}."
        )
    elif run.exact and run.file.attrs["complete"]:
        yield f"At {run.moment(time_s)} it was not in outage."
    else:
        yield f"At {run.moment(time_s)} it was in no outage that this file lists, but the file does not list them all."
    satellites = {row[f"{end}_satellite"] for row in run.rows("handovers", "beam", beam) for end in ("from", "to")}
    if run.detailed:
        sample = link.sample_of(run, step, beam)
        satellites.add(sample["satellite"])
        yield from _sampled(run, step, sample)
    else:
        yield NEEDS_DETAIL
    yield from events.latest([*events.of_beam(run, beam), *events.failures(run, satellites - {NONE})], time_s)
    if run.detailed and (cause := sample.get("main_cause", NONE)) != NONE:
        yield f"The main cause of its unmet demand in that step: {MEANING[cause]} {what_to_try(run, Unmet(cause))}"


def _place(lat_deg: float, lon_deg: float) -> str:
    return f"{abs(lat_deg):.2f}°{'NS'[int(lat_deg < 0)]} {abs(lon_deg):.2f}°{'EW'[int(lon_deg < 0)]}"


def _journey(run: RunRecord, track: int, step: int | None) -> str:
    moving = run.file["moving"]
    from_s, until_s = max(0, moving["start_s"][track]), min(run.end_s, moving["end_s"][track])
    if from_s >= until_s:
        return "Its track misses the run."
    text = f"It is present from {clock(from_s)} to {clock(until_s)}"
    if "lat_deg" not in moving:
        return f"{text}."
    lat_deg, lon_deg, altitude_km = (moving[name][:, track] for name in ("lat_deg", "lon_deg", "altitude_km"))
    first, last = np.flatnonzero(~np.isnan(lat_deg))[[0, -1]]
    text += f", and goes from {_place(lat_deg[first], lon_deg[first])} to {_place(lat_deg[last], lon_deg[last])}."
    if step is not None and first <= step <= last:
        text += f" At {clock(step * run.step_s)} it was at {_place(lat_deg[step], lon_deg[step])}"
        text += f", {altitude_km[step]:.1f} km up." if altitude_km[step] >= 0.05 else "."
    return text


def _introduced(run: RunRecord, location: int, step: int | None = None) -> Iterator[str]:
    users, beam, name = run.file["users"], run.file["users/beam"][location], run.name("users", location)
    if (track := track_of(run.file, location)) is not None:
        yield f"{name} is a moving terminal, and has beam {beam} to itself. {_journey(run, track, step)}"
        return
    place = _place(users["lat_deg"][location], users["lon_deg"][location])
    if beam == NONE:
        yield f"{name}, at {place}, is in no beam, and so was never served. {what_to_try(run, Unmet.NO_BEAM)}"
    else:
        others = int((users["beam"][:] == beam).sum()) - 1
        sharing = f", with {counted(others, 'other location')}" if others else ""
        yield f"{name}, at {place}, is in beam {beam}{sharing}."


def _sampled(run: RunRecord, step: int, sample: Row) -> Iterator[str]:
    where = "on no satellite"
    if sample["satellite"] != NONE:
        where = f"on {run.name('satellites', sample['satellite'])}, {sample['elevation_deg']:.0f}° above the horizon"
    got = f"The beam got {rate(sample['delivered_mbps'])} of the {rate(sample['demand_mbps'])} that its users asked for"
    why = "" if sample["status"] == Status.UP else f", because {events.STATE[sample['status']]}"
    yield f"The links were last sampled at {clock(step * run.step_s)}, when its beam was {where}. {got}{why}."
    if not np.isnan(sample["cnr_db"]):
        yield f"Its link budget:\n{link.budget(run, sample)}"
    if run.exact and sample["delivered_mbps"]:
        yield link.path(run, step, sample)
