"""The tables of chapters 7 and 8."""

from collections.abc import Callable
from itertools import product

from ..benchmarks.measure import print_table
from ..studies.design import MEO_SHARES, SCENARIO, payloads, screen
from ..studies.workers import hired
from .replay_table import Overrides, Row, replay_table

# Ten steps, and fixed plans from a shorter rehearsal, keep each table to minutes.
COMMON = {"time": {"step": 60, "duration": 600}, "control.rehearsal_periods": 60}


def _table_7_3(overrides: Overrides) -> None:
    def row(operator: str, spread: float | None, routing: str, *theirs: float) -> Row:
        grouping = {"policy": "cliques"} if spread is None else {"policy": "hybrid", "options": {"spread": spread}}
        control = {"grouping": grouping, "routing": {"policy": routing}}
        label = f"{operator}; {'`cliques`' if spread is None else f'`hybrid`, spread {spread:g}'}; `{routing}`"
        return Row(label, {"constellation.operator": operator, "control": control}, theirs)

    rows = [
        row("boeing", 0, "clustered", 4678, 1116, 165.9, 3941),
        row("boeing", 0, "max-elevation", 4644, 974, 113.6, 2255),
        row("boeing", None, "clustered", 4752, 1068, 282.2, 2385),
        row("boeing", None, "max-elevation", 1033, 331, 85.36, 365),
        row("boeing", 0.8, "clustered", 4761, 1135, 166.0, 2960),
        row("boeing", 0.5, "clustered", 4752, 1087, 176.8, 2619),
        row("spacex", 0, "clustered", 4116, 998, 4.738, 4929),
        row("spacex", 0, "max-elevation", 3529, 798, 2.720, 2223),
        row("spacex", None, "clustered", 4170, 1051, 5.705, 3369),
        row("spacex", None, "max-elevation", 2852, 698, 1.820, 1662),
    ]
    columns = {
        "delivered_gbps": "Gbps",
        "active_satellites": "active satellites",
        "power_kw": "kW",
        "spectrum_ghz": "GHz",
    }
    common = COMMON | {"users.locations": 10_000, "control.gateways.policy": "optimized"}
    replay_table("fleet; grouping; routing", columns, rows, common, overrides)


def _table_7_4(overrides: Overrides) -> None:
    optimized = {
        (0, 1): (1376, 6.85),
        (0.2, 1): (1119, 6.89),
        (1, 1): (649, 7.61),
        (5, 1): (549, 8.29),
        (1, 0): (540, 8.78),
    }
    rows = [Row("`baseline`", {}, (4250, 1177, 5.75, 2.82, 2230, 945, 0.019, 0.039))]
    for (antenna, hop), theirs in optimized.items():
        control = {"preset": "coordinated", "gateways": {"options": {"antenna_weight": antenna, "hop_weight": hop}}}
        rows.append(
            Row(
                f"`coordinated`; {antenna}, {hop}",
                {"control": control},
                (9610, *theirs, 13.65, 5262, 1449, 0.045, 0.091),
            )
        )
    columns = {
        "delivered_gbps": "Gbps",
        "gateways_total": "gateways",
        "latency_ms": "ms",
        "power_kw": "kW",
        "spectrum_ghz": "GHz",
    }
    columns |= {
        "active_satellites": "active satellites",
        "user_link_utilization": "user links used",
        "feeder_link_utilization": "feeders used",
    }
    replay_table("preset; antenna, hop weight", columns, rows, COMMON, overrides)


def _table_7_5(overrides: Overrides) -> None:
    """The thesis gives ranges of gateways and latency over its weights; these are their low ends."""
    theirs = {
        "spacex": (21_800, 1020, 8.67, 6500, 3.35, 0.065, 0.199),
        "amazon": (16_400, 909, 6.67, 3900, 4.21, 0.088, 0.106),
        "oneweb": (26_300, 1531, 10.95, 8800, 2.99, 0.054, 0.173),
        "telesat": (14_900, 962, 13.57, 4200, 3.55, 0.130, 0.223),
        "viasat": (7200, 126, 16.00, 2100, 3.43, 0.130, 0.037),
        "ses-o3b": (4500, 270, 61.35, 1100, 4.09, 0.193, 0.177),
        "intelsat": (7900, 282, 62.37, 3400, 2.32, 0.071, 0.256),
        "boeing": (34_000, 3075, 17.49, 12_400, 2.74, 0.030, 0.012),
        "casc": (47_100, 3220, 10.56, 22_700, 2.07, 0.011, 0.027),
    }
    # The thesis gives OneWeb ISLs here.
    rows = [
        Row(name, {"constellation": {"operator": name, **({"isl": "4A"} if name == "oneweb" else {})}}, each)
        for name, each in theirs.items()
    ]
    columns = {"delivered_gbps": "Gbps", "gateways_total": "gateways", "latency_ms": "ms", "spectrum_ghz": "GHz"}
    columns |= {
        "spectral_efficiency": "bit/s/Hz",
        "user_link_utilization": "user links used",
        "feeder_link_utilization": "feeders used",
    }
    common = COMMON | {"users": {"locations": 25_000, "per_location": 20}, "control.preset": "coordinated"}
    replay_table("operator", columns, rows, common, overrides)


def _table_8_6(overrides: Overrides) -> None:
    """The row for a cost ratio of 6."""

    def cells(capacity_ratio: int, theirs: str) -> list[object]:
        with hired(None, None) as workers:
            best = screen(2000, 6, capacity_ratio, overrides, workers)
        winner = max(best, key=lambda each: each.estimate_gbps)
        return [capacity_ratio, *(each.estimate_gbps for each in best), f"{winner.meo_share:.0%} ({theirs})"]

    header = "capacity ratio", *(f"{share:.0%} MEO, Gbps" for share in MEO_SHARES), "best MEO share"
    print_table(header, (cells(*each) for each in ((1, "50%"), (3, "50%"), (10, "75%"))))


def _section_8_5(overrides: Overrides) -> None:
    """The thesis gives its results only as a figure: LEO peaks at 1 Gbps for each location, and MEO at 10."""
    fleets = {
        "2,000 LEO": {"altitude_km": 600, "inclination_deg": 55, "planes": 50, "per_plane": 40},
        "200 MEO": {"altitude_km": 9000, "inclination_deg": 45, "planes": 5, "per_plane": 40},
    }
    rows = [
        Row(
            f"{name}; {each / 10:g}",
            {"constellation.shells": [shell], "users": {"locations": 100_000 // each, "per_location": each}},
            (None, None),
        )
        for (name, shell), each in product(fleets.items(), (5, 10, 20, 50, 100))
    ]
    common = COMMON | payloads(3) | {"control.preset": "coordinated"}
    replay_table(
        "fleet; Gbps for each location", {"delivered_gbps": "Gbps", "beams": "beams"}, rows, common, overrides, SCENARIO
    )


TABLES: dict[str, Callable[[Overrides], None]] = {
    "7.3": _table_7_3,
    "7.4": _table_7_4,
    "7.5": _table_7_5,
    "8.5": _section_8_5,
    "8.6": _table_8_6,
}
