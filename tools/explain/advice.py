"""What each cause of unmet demand means, and which settings to try, given those that the run had."""

from collections.abc import Iterator, Mapping

from ...simulator.results.summary_table import NOTABLE_CAUSE, unmet_label
from ...simulator.storage.codes import Unmet
from .record import RunRecord, percent, rate

FIXED_PLANS = "water-filling", "optimized"
MEANING = {
    Unmet.NO_BEAM: "The grouping policy put these users in no beam.",
    Unmet.NOTHING_IN_VIEW: "No satellite that the beam may use was high enough above its horizon.",
    Unmet.UNASSIGNED: "A satellite was in view, but the latest routing decision had given the beam none.",
    Unmet.LATE_COMMAND: "The beam lost its satellite, its channels or its feeder link before a command came.",
    Unmet.FAILURE: "A satellite, station or ISL that the beam depended on had failed.",
    Unmet.NO_CHANNEL: "The beam had a satellite, but no channel of its own on it.",
    Unmet.NO_PATH: "The beam's satellite had no feeder link, and no ISLs led to a satellite that had one.",
    Unmet.HANDOVER: "The beam was interrupted by a handover, a change of channel or a gateway's slew.",
    Unmet.WEAK_SIGNAL: "The signal was too weak for any MODCOD, even in a clear sky with no interference.",
    Unmet.TOO_LITTLE_SPECTRUM: "The beam's channels could not carry its demand, even with no weather or interference.",
    Unmet.INTERFERENCE: "Other beams on the same channels lowered the rate.",
    Unmet.RAIN: "The weather lowered the rate of the user link or of the feeder links.",
    Unmet.FULL_FEEDER_LINKS: "All the feeder links that could reach the beam's satellite were full.",
    Unmet.FULL_ISLS: "Feeder links had room, but the ISLs between them and the beam's satellite were full.",
}


def causes(run: RunRecord, unmet_mbps: Mapping[Unmet, float]) -> list[str]:
    """A paragraph for each main cause, the greatest first, and one for the rest."""
    total_mbps, ordered = sum(unmet_mbps.values()), sorted(unmet_mbps, key=lambda cause: -unmet_mbps[cause])
    main = [cause for cause in ordered if unmet_mbps[cause] > NOTABLE_CAUSE * total_mbps]
    minor = [cause for cause in ordered[len(main) :] if unmet_mbps[cause] > 0]
    rest = [f"{unmet_label(cause)} ({rate(unmet_mbps[cause])})" for cause in minor]
    return [
        *(
            f"- {_capital(unmet_label(cause))}: {rate(unmet_mbps[cause])}, "
            f"or {percent(unmet_mbps[cause] / total_mbps)} of what was unmet. "
            f"{MEANING[cause]} {what_to_try(run, cause)}"
            for cause in main
        ),
        *([f"- Smaller causes: {', '.join(rest)}."] if rest else []),
    ]


def what_to_try(run: RunRecord, cause: Unmet) -> str:
    return " ".join(_advice(run, cause))


def _advice(run: RunRecord, cause: Unmet) -> Iterator[str]:
    def now(key: str) -> str:
        value = run.setting(key)
        return f"{key} (now {value:g})" if isinstance(value, int | float) else key

    fixed_plan, routing = run.setting("control.spectrum.policy") in FIXED_PLANS, run.setting("control.routing.policy")
    options = run.setting("control.spectrum.options") or {}
    whole_channels = not options.get("hopping", True) or "least_use" in options
    no_isls = run.setting("constellation.isl") == "none"
    match cause:
        case Unmet.NO_BEAM:
            yield "Try control.grouping.policy=cliques, which gives every user a beam."
        case Unmet.NOTHING_IN_VIEW:
            yield f"Try a lower {now('constellation.user_link.min_elevation_deg')}, or more satellites."
            if run.setting("constellation.user_link.keep_out_deg"):
                yield f"A smaller {now('constellation.user_link.keep_out_deg')} would free more of the sky."
        case Unmet.UNASSIGNED:
            yield "Try a shorter control.routing.period and time.step, or another control.routing.policy."
        case Unmet.LATE_COMMAND:
            yield from _against_lateness(run)
        case Unmet.FAILURE:
            yield "For a quicker recovery, shorten the controllers' periods and delays, and those of any [reports]."
            if run.setting("control.routing.fallback") != "highest":
                yield "With control.routing.fallback=highest, a beam leaves a failed satellite by itself."
        case Unmet.NO_CHANNEL | Unmet.TOO_LITTLE_SPECTRUM | Unmet.INTERFERENCE if fixed_plan:
            yield "This run's spectrum plan is fixed, so it must part every two beams that may ever share a satellite."
            yield "Try control.spectrum.policy=dynamic, or control.preset=predictive, which also spreads the beams."
            if cause is Unmet.NO_CHANNEL:
                key = now("constellation.user_link.channel_mhz")
                yield f"Each beam takes whole channels, so with a smaller {key} more beams can have one."
        case Unmet.NO_CHANNEL | Unmet.TOO_LITTLE_SPECTRUM | Unmet.INTERFERENCE:
            if routing not in ("look-ahead", "load-balanced"):
                yield "Try control.routing.policy=look-ahead, which spreads the beams over more satellites."
            if cause is Unmet.INTERFERENCE:
                yield f"A smaller {now('constellation.payload.beamwidth_deg')} would part the beams better."
            else:
                yield f"A greater {now('constellation.payload.reuse')} gives each satellite more channels."
            if cause is Unmet.NO_CHANNEL and whole_channels:
                yield "Each beam takes whole channels here; with beam hopping, more beams can have a part of one."
            elif cause is Unmet.NO_CHANNEL and run.setting("control.spectrum.policy") == "dynamic":
                yield "A greater control.spectrum.options.fairness leaves fewer beams with nothing."
        case Unmet.NO_PATH:
            if no_isls:
                yield "This fleet has no ISLs, so a satellite can serve only while it also sees a station."
            yield "Try a station nearer to these users: raise stations.count, or name one in stations.file."
            if run.setting("constellation.isl") != "nearest":
                yield f"Or try constellation.isl={'4A' if no_isls else 'nearest'}, to link the satellites."
        case Unmet.HANDOVER:
            yield "Try shorter interruptions under [links]."
            if routing != "longest-visible":
                yield "control.routing.policy=longest-visible hands over least."
        case Unmet.WEAK_SIGNAL:
            yield f"Check that the radios suit the altitude: raise {now('constellation.payload.eirp_dbw_hz')}"
            yield f"or {now('constellation.user_link.dish_m')}, or choose another constellation.operator."
        case Unmet.RAIN:
            yield f"A greater {now('constellation.user_link.dish_m')} gives the user link more margin, and more"
            yield "stations give the feeder links other ways in."
            if run.setting("control.gateways.policy") == "nearest":
                yield "control.gateways.policy=optimized steers around the fades."
        case Unmet.FULL_FEEDER_LINKS:
            yield f"Try more stations, a greater {now('stations.antennas')},"
            yield f"or a greater {now('constellation.payload.feeder_antennas')}."
            if no_isls:
                yield "With constellation.isl=4A, a satellite could use its neighbours' feeder links."
            if run.setting("control.gateways.policy") == "optimized":
                yield "A greater control.gateways.options.effort searches longer for links."
        case Unmet.FULL_ISLS:
            yield f"Try a greater {now('constellation.isl_gbps')}, or stations nearer to these users."


def _against_lateness(run: RunRecord) -> Iterator[str]:
    if run.setting("uplink.rate_bps") and run.summary["queue_depth_max"]:
        yield f"Up to {run.summary['queue_depth_max']:,} commands queued, so try a greater uplink.rate_bps."
    if run.setting("uplink.route") == "network" and run.setting("constellation.isl") == "none":
        yield "Without ISLs, control.routing.lead must be as long as a satellite stays out of contact."
    elif any(map(run.setting, ("uplink.delay", "uplink.loss", "uplink.rate_bps", "control.routing.latency"))):
        yield (
            "Try a longer control.routing.lead."
            if run.setting("control.routing.lead")
            else "Try control.routing.lead=auto."
        )
    yield "A policy should leave a satellite that will set within obs.hold_s."
    if run.setting("control.routing.fallback") != "highest":
        yield "With control.routing.fallback=highest, a beam finds another satellite by itself."


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
