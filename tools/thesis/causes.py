"""Experiments on the gaps between our tables and the thesis's. Each row changes one thing, unless it says otherwise."""

from collections.abc import Callable, Sequence

from ...scenarios import Scenario, load
from ...scenarios.catalogue import operators
from ..benchmarks.measure import print_table
from ..studies.design import SCENARIO, estimate_all, payloads
from ..studies.workers import worker_pool
from .assumptions import COMMON, COORDINATED, Overrides
from .gateways import SUPPLY_LIMITED, with_meo
from .policies import UnsortedFilling
from .replay_table import Row, replay_grid, replay_table, replayed
from .systems import CONCENTRATED, concentrated, split, split_table

FIRST_STEP = {"time.duration": COMMON["time.step"], "time.step": COMMON["time.step"]}
MEO = "constellation.payload.by_altitude.0"
RAIN = Row("rain at 99.9% availability", {"weather": {"model": "statistical", "availability": 0.999}})
WIDER_BERTH = Row("an isolation threshold of 25 dB, not 18", {"links.isolation_db": 25})
COMPUTED = Row("computed interference", {"links.interference": "computed"})


def _why_7_3(overrides: Overrides) -> None:
    """Of the rows with `cliques` and `clustered`."""
    halved = {"users.per_location": 5}
    changes = [
        Row("nothing", {}, (4752, 4170)),
        RAIN,
        Row("half the demand", halved),
        Row("both", {**halved, **RAIN.overrides}),
    ]
    common = {**COORDINATED, **FIRST_STEP, "users.locations": 10_000, "control.grouping.policy": "cliques"}
    cases = {name: {"constellation.operator": name} for name in ("boeing", "spacex")}
    replay_grid(changes, cases, common, overrides, "starlink-200k")


def _why_7_4(overrides: Overrides) -> None:
    """The baseline's rows rehearse for 300 periods, which is quicker and leaves them comparable with each other."""
    aligned = [shell | {"phasing": 0, "node_deg": 0} for shell in operators()["spacex"]["shells"]]
    unsorted = {"control.spectrum.policy": f"{UnsortedFilling.__module__}:{UnsortedFilling.__name__}"}
    halved = Row("half the demand", {"users.per_location": 5})
    of_baseline = [
        Row("nothing", {}, (4250, 2230, 1.91, 945)),
        Row("water-filling in a random order", unsorted),
        Row("shells with no phasing or offset", {"constellation.shells": aligned}),
        WIDER_BERTH,
        RAIN,
        halved,
        Row(
            "random order, no phasing and rain together",
            {**unsorted, **RAIN.overrides, "constellation.shells": aligned},
        ),
    ]
    options = "control.spectrum.options"
    of_coordinated = [
        Row("nothing", {}, (9610, 5262, 1.83, 1449)),
        Row("objective `throughput`", {f"{options}.objective": "throughput"}),
        Row("objective `beams`", {f"{options}.objective": "beams"}),
        Row("60 sweeps, not 20", {f"{options}.sweeps": 60}),
        WIDER_BERTH,
        RAIN,
        halved,
    ]
    rows = [
        Row(f"`{preset}`; {row.label}", {**start, **row.overrides}, row.theirs)
        for preset, start, changes in (
            ("baseline", {"control.rehearsal_periods": 300}, of_baseline),
            ("coordinated", COORDINATED, of_coordinated),
        )
        for row in changes
    ]
    columns = {
        "delivered_gbps": "Gbps",
        "spectrum_ghz": "GHz",
        "spectral_efficiency": "bit/s/Hz",
        "active_satellites": "active satellites",
    }
    replay_table("preset; change", columns, rows, FIRST_STEP, overrides)


def _why_c_6(overrides: Overrides) -> None:
    payload = operators()["spacex"]["payload"]
    changes = [
        Row("nothing", {}, (1810, 2430, 5060, 8400)),
        RAIN,
        Row("MEO's user links at LEO's EIRP", {f"{MEO}.eirp_dbw_hz": payload["eirp_dbw_hz"]}),
        Row("every beam as wide as one from MEO", {"constellation.payload.beamwidth_deg": 33}),
        Row("no feeder links to MEO", {f"{MEO}.feeder_antennas": 0}),
        Row("feeder links to MEO 16 dB weaker", {f"{MEO}.feeder_gt_db_k": payload["feeder_gt_db_k"] - 16}),
    ]
    cases = {
        f"{links}; {pattern}": {"constellation.meo_links": links, "constellation.isl": pattern}
        for links in (0, 4)
        for pattern in ("none", "4A")
    }
    replay_grid(changes, cases, {**SUPPLY_LIMITED, **with_meo(), **FIRST_STEP}, overrides, "starlink-200k")


def _why_8_5(overrides: Overrides) -> None:
    changes = [
        Row("nothing", {}),
        Row("`cliques` grouping", {"control.grouping.policy": "cliques"}),
        COMPUTED,
        WIDER_BERTH,
    ]
    cases = {f"{each / 10:g} Gbps a location": concentrated("200 MEO", each) for each in (5, 100)}
    replay_grid(changes, cases, {**CONCENTRATED, **FIRST_STEP}, overrides, SCENARIO)


def _why_8_6(overrides: Overrides) -> None:
    """At equal capacity, and without the users' cliques."""
    reused = {"constellation.payload.feeder_antennas": 4, f"{MEO}.feeder_antennas": 4, "stations.antennas": 1000}
    fewer = {"stations.count": 80}
    changes = [
        Row("nothing", {}, [0.5]),
        Row("no ISLs", {"constellation.isl": "none"}),
        Row("4 links from each MEO satellite to LEO", {"constellation.meo_links": 4}),
        Row("80 stations, not 137", fewer),
        Row("feeder spectrum reused 4 times", reused),
        Row("reused 4 times, and 80 stations", reused | fewer),
    ]
    rows = [row._replace(overrides=payloads(1) | dict(row.overrides)) for row in changes]
    split_table("change", rows, overrides, cliques=False)


def _why_design(overrides: Overrides) -> None:
    """With beamloop's own physics and policies, as `beamloop design` has them, at a capacity ratio of 3."""
    shares, fixed = (0, 0.5, 1), {"links.interference": "fixed"}
    common = {**payloads(3), "time.duration": 10, "control.grouping.policy": "hybrid"}

    def scenarios(change: Overrides) -> list[Scenario]:
        return [load(SCENARIO, {**common, **split(share), **change, **overrides}) for share in shares]

    def estimate(change: Overrides) -> list[float]:
        with worker_pool(None, None) as workers:
            return list(estimate_all(scenarios(change), True, workers))

    def replay(change: Overrides) -> list[float | None]:
        return [summary.get("delivered_gbps") for summary in replayed(scenarios(change))]

    rows: tuple[tuple[str, Callable[[Overrides], Sequence[float | None]], Overrides], ...] = (
        ("estimate", estimate, {}),
        ("replay with `cliques`", replay, {"control.grouping.policy": "cliques"}),
        ("replay with `hybrid`", replay, {}),
        ("estimate, fixed interference", estimate, fixed),
        ("replay with `hybrid`, fixed interference", replay, fixed),
        ("the same, and 4 links from each MEO satellite to LEO", replay, {**fixed, "constellation.meo_links": 4}),
    )
    header = "figure", *(f"{share:.0%} MEO, Gbps" for share in shares)
    print_table(header, ([label, *figures(change)] for label, figures, change in rows))


TABLES: dict[str, Callable[[Overrides], None]] = {
    "why-7.3": _why_7_3,
    "why-7.4": _why_7_4,
    "why-C.6": _why_c_6,
    "why-8.5": _why_8_5,
    "why-8.6": _why_8_6,
    "why-design": _why_design,
}
