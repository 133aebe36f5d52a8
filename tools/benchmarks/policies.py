"""What each bundled policy buys and costs. Give a scenario, and any KEY=VALUE settings."""

import sys

from .measure import measure_run, print_table

VARIANTS = {
    "`baseline`": (),
    "`coordinated`": ("control.preset=coordinated",),
    "`predictive`": ("control.preset=predictive",),
    **{
        f"`{name}` + `dynamic`": (f"control.routing.policy={name}", "control.spectrum.policy=dynamic")
        for name in ("max-elevation", "sticky", "longest-visible", "load-balanced", "starlink-like")
    },
}
FIGURES = {
    "delivered_gbps": "delivered, Gbps",
    "handovers_per_beam_per_1000s": "handovers per beam per 1,000 s",
    "telemetry_up_bps": "uplink, bit/s",
    "cluster_changes": "cluster changes",
    "pairs_same_satellite": "pairs on one satellite",
    "pairs_interfering": "interfering pairs",
}

if __name__ == "__main__":
    scenario, *settings = sys.argv[1:] or ["starlink-ops"]
    summaries = (
        (name, measure_run(scenario, "record.detail=summary", *settings, *own).summary)
        for name, own in VARIANTS.items()
    )
    print_table(
        ("policies", *FIGURES.values()), ((name, *(summary[key] for key in FIGURES)) for name, summary in summaries)
    )
