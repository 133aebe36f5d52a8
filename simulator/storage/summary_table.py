"""The summary, laid out for people."""

from collections.abc import Iterator

from .codes import Unmet
from .summary import Summary

NOTABLE_UNMET, NOTABLE_CAUSE = 0.01, 0.05
"""Causes are named once this share of the demand is unmet, and each must make up this share of that."""


def unmet_label(cause: Unmet) -> str:
    return {Unmet.LATE_COMMAND: "late or lost command", Unmet.FULL_ISLS: "full ISLs"}.get(cause, cause.label)


SECTIONS = {
    "Size": (
        ("satellites", "satellites", ""),
        ("users", "users", ""),
        ("users_without_beam", "  without a beam", ""),
        ("beams", "beams", ""),
        ("stations", "stations", ""),
        ("steps", "steps", ""),
        ("duration_s", "simulated time", "s"),
    ),
    "Service": (
        ("demand_gbps", "demand", "Gbps"),
        ("user_link_gbps", "user links can carry", "Gbps"),
        ("delivered_gbps", "delivered", "Gbps"),
        ("demand_met", "demand met", "%"),
        ("demand_met_p05", "  at the 5th percentile", "%"),
        ("availability_mean", "availability", "%"),
        ("availability_p05", "  at the 5th percentile", "%"),
        ("longest_outage_s", "longest outage", "s"),
        ("outage_fraction", "beams down", "%"),
        ("latency_ms", "latency, one way", "ms"),
        ("isl_latency_ms", "  of which between satellites", "ms"),
        ("mean_hops", "hops between satellites", ""),
    ),
    "Unmet": tuple((cause.key, unmet_label(cause), "Gbps") for cause in Unmet),
    "Resources": (
        ("active_satellites", "active satellites", ""),
        ("power_kw", "radio power", "kW"),
        ("spectrum_ghz", "spectrum in use", "GHz"),
        ("spectral_efficiency", "  delivering", "bit/s/Hz"),
        ("gateways_mean", "gateways linked, on average", ""),
        ("gateways_total", "  at each station's peak", ""),
        ("gateways_carrying", "gateways needed for traffic", ""),
        ("gateway_utilization", "gateway utilisation", "%"),
        ("saturated_isls", "ISLs over 90% full", ""),
        ("pairs_same_satellite", "beam pairs on one satellite", ""),
        ("pairs_interfering", "beam pairs that may interfere", ""),
    ),
    "Handovers": (
        ("handovers", "of beams", ""),
        ("handovers_per_beam_per_1000s", "  per beam per 1,000 s", ""),
        ("handovers_set", "  as the satellite set", ""),
        ("handovers_failure", "  as it failed", ""),
        ("ping_pongs", "  straight back again", ""),
        ("interruption_mean_s", "mean interruption", "s"),
        ("handovers_peak_per_satellite_per_s", "most to one satellite in 1 s", ""),
        ("stay_median_s", "median stay on a satellite", "s"),
        ("retunes", "changes of channel", ""),
        ("feeder_handovers", "of feeders", ""),
    ),
    "Telemetry": (
        ("telemetry_up_bps", "up", "bit/s"),
        ("telemetry_down_bps", "down", "bit/s"),
        ("signalling_bps", "terminals' signalling", "bit/s"),
        ("commands_issued", "commands", ""),
        ("cluster_changes", "  cluster changes", ""),
        ("commands_lost", "  lost", ""),
        ("commands_superseded", "  superseded", ""),
        ("command_age_s", "mean age on arrival", "s"),
        ("queue_depth_max", "longest queue", ""),
        ("reports_sent", "reports", ""),
        ("reports_lost", "  lost", ""),
        ("report_age_s", "mean age when used", "s"),
    ),
    "Faults": (
        ("violations", "violations", ""),
        ("deadline_misses", "deadline misses", ""),
        ("stale_fraction", "beams stale", "%"),
        ("failures", "failures", ""),
        ("failures_unrecovered", "  not recovered from", ""),
        ("recovery_max_s", "longest recovery", "s"),
    ),
    "Speed": (
        ("plan_s", "planning", "s"),
        ("loop_s", "replay", "s"),
        ("realtime_factor", "faster than real time", "times"),
        ("max_lag_s", "most lag behind the clock", "s"),
    ),
}
ONLY_IF_ANY = {
    *("users_without_beam", "interruption_mean_s", "retunes", "reports_lost", "report_age_s"),
    *("handovers_failure", "ping_pongs", "cluster_changes", "commands_lost", "commands_superseded", "command_age_s"),
    *("queue_depth_max", "deadline_misses", "stale_fraction", "failures", "failures_unrecovered", "saturated_isls"),
}
ROUNDING = {"stale_fraction": 1e-8, "interruption_mean_s": 1e-6}
"""Up to this much is not printed. Even in an ideal loop, a beam may wait under a millisecond for a rising satellite."""


def is_any(key: str, value: float | None) -> bool:
    return value is not None and value > ROUNDING.get(key, 0)


def table_rows(summary: Summary) -> Iterator[tuple[str, str, str, str]]:
    """Each figure's key, section, label and text."""
    for section, rows in SECTIONS.items():
        for key, label, units in (row for row in rows if row[0] in summary):
            text = "none" if summary[key] is None else f"{rounded(summary[key] * (100 if units == '%' else 1))} {units}"
            yield key, section, label, text.rstrip()


def main_causes(summary: Summary) -> list[Unmet]:
    """The greatest first."""
    least_gbps = NOTABLE_CAUSE * sum(summary[cause.key] for cause in Unmet)
    return sorted((cause for cause in Unmet if summary[cause.key] > least_gbps), key=lambda cause: -summary[cause.key])


def summary_table(summary: Summary) -> str:
    lines, last, rows = [], "", list(table_rows(summary))
    unmet = [at for at, row in enumerate(rows) if row[1] == "Unmet"]
    if unmet:
        by_key = {row[0]: row for row in rows}
        named = main_causes(summary) if (summary["demand_met"] or 0) < 1 - NOTABLE_UNMET else []
        rows[unmet[0] : unmet[-1] + 1] = [by_key[cause.key] for cause in named]
    for key, section, label, text in rows:
        if summary[key] is not None and (key not in ONLY_IF_ANY or is_any(key, summary[key])):
            figure, _, units = text.partition(" ")
            lines.append(f"{'' if section == last else section:<11}{label:<30}{figure:>12} {units}".rstrip())
            last = section
    return "\n".join(lines)


def rounded(value: float, figures: int = 3) -> str:
    """To so many figures, or all of the whole part."""
    return f"{value:,.0f}" if abs(value) >= 10 ** (figures - 1) else f"{value:,.{figures}g}"
