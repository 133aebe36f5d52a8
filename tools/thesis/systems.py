"""The tables of chapters 7 and 8."""

from collections.abc import Callable, Sequence
from itertools import product

from ..benchmarks.measure import print_table
from ..studies.design import MEO_SHARES, SCENARIO, designs, estimate_all, payloads
from ..studies.workers import worker_pool
from .assumptions import CLUSTERED, COMMON, COORDINATED, LEAST_POWER, Overrides
from .replay_table import Row, replay_table, scenario_of

FLEETS = {
    "2,000 LEO": {"altitude_km": 600, "inclination_deg": 55, "planes": 50, "per_plane": 40},
    "200 MEO": {"altitude_km": 9000, "inclination_deg": 45, "planes": 5, "per_plane": 40},
}
"""Table 8.10. The orbits are ours."""
CONCENTRATED = {**COMMON, **payloads(3), **COORDINATED, "control.grouping.policy": "hybrid"}
"""In section 8.5 a demand that is too much for one link takes several, which `cliques` does not allow."""


def _table_7_3(overrides: Overrides) -> None:
    def row(operator: str, spread: float | None, routing: str, *theirs: float) -> Row:
        grouping = {"policy": "cliques"} if spread is None else {"policy": "hybrid", "options": {"spread": spread}}
        control = {"grouping": grouping, "routing": CLUSTERED if routing == "clustered" else {"policy": routing}}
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
    common = COMMON | {
        "users.locations": 10_000,
        "control.spectrum": LEAST_POWER,
        "control.gateways.policy": "optimized",
    }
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
        weights = {"control.gateways.options": {"antenna_weight": antenna, "hop_weight": hop}}
        rows.append(
            Row(
                f"`coordinated`; {antenna}, {hop}",
                {**COORDINATED, **weights},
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
        "user_link_gbps": "Gbps that user links could carry",
    }
    common = {**COMMON, **COORDINATED, "users": {"locations": 25_000, "per_location": 20}}
    replay_table("operator", columns, rows, common, overrides)


def split(meo_share: float) -> Overrides:
    """One design for each split of the budget at a cost ratio of 6: the lowest inclinations, in 50 and 5 planes.

    `beamloop design` tries them all, which takes many times as long.
    """
    wanted = {(40, 50), (30, 5)}
    shells = next(
        each.shells
        for each in designs(2000, 6)
        if each.meo_share == meo_share and all((one["inclination_deg"], one["planes"]) in wanted for one in each.shells)
    )
    return {"constellation.shells": shells}


def split_table(title: str, rows: Sequence[Row], last: Overrides, cliques: bool) -> None:
    """The estimate of each split. A row's `theirs` is the thesis's best share of MEO."""

    def cells(row: Row) -> list[object]:
        scenarios = [scenario_of(SCENARIO, split(share), row.overrides, last) for share in MEO_SHARES]
        with worker_pool(None, None) as workers:
            gbps = list(estimate_all(scenarios, cliques, workers))
        best = MEO_SHARES[gbps.index(max(gbps))]
        return [row.label, *gbps, f"{best:.0%}" + "".join(f" ({share:.0%})" for share in row.theirs)]

    print_table((title, *(f"{share:.0%} MEO, Gbps" for share in MEO_SHARES), "best MEO share"), map(cells, rows))


def _table_8_6(overrides: Overrides) -> None:
    """The row for a cost ratio of 6."""
    rows = [Row(str(ratio), payloads(ratio), [best]) for ratio, best in ((1, 0.5), (3, 0.5), (10, 0.75))]
    split_table("capacity ratio", rows, overrides, cliques=True)


def concentrated(fleet: str, per_location: int) -> Overrides:
    """Table 8.11."""
    users = {"locations": 100_000 // per_location, "per_location": per_location}
    return {"constellation.shells": [FLEETS[fleet]], "users": users}


def _section_8_5(overrides: Overrides) -> None:
    """The thesis gives its results only as a figure: LEO peaks at 1 Gbps for each location, and MEO at 10."""
    rows = [
        Row(f"{fleet}; {each / 10:g}", concentrated(fleet, each))
        for fleet, each in product(FLEETS, (5, 10, 20, 50, 100))
    ]
    columns = {"delivered_gbps": "Gbps", "beams": "beams"}
    replay_table("fleet; Gbps for each location", columns, rows, CONCENTRATED, overrides, SCENARIO)


TABLES: dict[str, Callable[[Overrides], None]] = {
    "7.3": _table_7_3,
    "7.4": _table_7_4,
    "7.5": _table_7_5,
    "8.5": _section_8_5,
    "8.6": _table_8_6,
}
