"""The tables of chapter 6 and Appendix C."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

from ...scenarios.catalogue import operators
from .assumptions import COMMON, Overrides
from .replay_table import Row, replay_table

COLUMNS = {
    "gateways_total": "gateways needed",
    "gateways_mean": "in use",
    "mean_hops": "hops",
    "isl_latency_ms": "on ISLs, ms",
    "delivered_gbps": "Gbps",
    "gateway_utilization": "utilisation",
    "saturated_isls": "full ISLs",
}
OPTIMIZED = {"control.gateways": {"policy": "optimized", "options": {"handover_weight": 0, "effort": 10}}}
SUPPLY_LIMITED = COMMON | OPTIMIZED | {"links.supply_limited": True}
WEIGHTS = (0, 1), (0.2, 1), (1, 1), (5, 1), (1, 0)

TABLE_6_5 = [
    (1251, 870, 0.17, 0.97, 7490, 0.38, 5.7),
    (897, 685, 0.20, 1.68, 7490, 0.48, 5.8),
    (573, 436, 0.38, 2.71, 7490, 0.75, 5.2),
    (483, 349, 0.60, 3.66, 7490, 0.93, 6.6),
    (472, 343, 0.81, 3.68, 7490, 0.95, 20.6),
]
NEAREST_6_5 = 1206, 850, 0.14, 0.87, 7490, 0.39, 2.9
TABLE_C_1 = [
    (982, 792, 0.93, 4.66, 14220, 0.79, 341),
    (892, 733, 0.93, 4.67, 14220, 0.86, 338),
    (861, 710, 0.94, 4.72, 14220, 0.89, 341),
    (840, 696, 0.96, 4.81, 14220, 0.90, 340),
    (830, 689, 0.98, 4.87, 14220, 0.91, 342),
    (1251, 943, 0.79, 4.05, 15170, 0.71, 342),
    (1022, 819, 0.80, 4.08, 15170, 0.82, 338),
    (893, 720, 0.84, 4.28, 15170, 0.93, 337),
    (859, 695, 0.90, 4.55, 15170, 0.96, 342),
    (847, 690, 0.98, 4.90, 15170, 0.97, 365),
    (1438, 1040, 0.73, 3.87, 15550, 0.66, 351),
    (1081, 923, 0.74, 3.87, 15550, 0.74, 349),
    (922, 792, 0.77, 4.03, 15550, 0.86, 351),
    (850, 737, 0.83, 4.32, 15550, 0.93, 357),
    (835, 734, 0.86, 4.49, 15550, 0.93, 369),
    (1525, 1073, 0.71, 3.86, 15660, 0.64, 360),
    (1122, 949, 0.72, 3.85, 15660, 0.72, 355),
    (953, 822, 0.75, 3.99, 15660, 0.84, 355),
    (887, 777, 0.80, 4.22, 15660, 0.88, 365),
    (859, 744, 0.87, 4.65, 15660, 0.92, 381),
]
TABLE_C_3 = {
    "none": (1064, 792, 0, 0, 8860, 0.49, 0),
    "1": (1067, 824, 0.47, 2.97, 11660, 0.62, 138),
    "2A": (1003, 796, 0.52, 3.35, 13030, 0.72, 181),
    "2B": (983, 765, 0.65, 3.29, 13500, 0.77, 244),
    "2C": (933, 730, 0.51, 1.81, 12430, 0.75, 139),
    "4A": (945, 739, 0.81, 4.16, 15480, 0.92, 347),
    "4B": (965, 754, 0.82, 4.88, 15590, 0.91, 363),
    "4C": (977, 770, 0.87, 6.71, 15910, 0.90, 392),
    "6A": (996, 775, 0.93, 5.34, 16650, 0.94, 443),
    "6B": (1111, 808, 1.01, 7.39, 17600, 0.96, 517),
    "6C": (1120, 823, 1.00, 10.38, 17520, 0.93, 510),
}
TABLE_C_6 = [
    (527, 342, 0, 0, 1810, 0.42, 0),
    (579, 431, 0.42, 2.60, 2390, 0.38, 11),
    (501, 395, 0.38, 1.90, 2430, 0.44, 10),
    (590, 407, 0.40, 11.16, 2970, 0.52, 47),
    (607, 501, 1.03, 17.40, 4520, 0.57, 146),
    (509, 444, 1.07, 17.13, 4760, 0.70, 160),
    (608, 442, 0.55, 15.57, 3810, 0.58, 82),
    (637, 537, 1.21, 21.90, 5970, 0.68, 238),
    (563, 483, 1.25, 21.32, 6320, 0.81, 258),
    (609, 479, 0.72, 20.27, 5060, 0.68, 132),
    (664, 581, 1.39, 26.37, 7980, 0.82, 363),
    (653, 504, 1.47, 25.93, 8400, 0.95, 400),
]


def _weights(antenna: float, hop: float) -> Overrides:
    return {"control.gateways.options.antenna_weight": antenna, "control.gateways.options.hop_weight": hop}


def _table_6_5(overrides: Overrides) -> None:
    rows = [
        Row(f"{a}, {h}", {**OPTIMIZED, **_weights(a, h)}, theirs)
        for (a, h), theirs in zip(WEIGHTS, TABLE_6_5, strict=True)
    ]
    replay_table("antenna, hop weight", COLUMNS, [*rows, Row("`nearest`", {}, NEAREST_6_5)], COMMON, overrides)


def _supply_limited(title: str, rows: Sequence[Row], overrides: Overrides) -> None:
    replay_table(title, COLUMNS, rows, SUPPLY_LIMITED, overrides)


def with_meo() -> Overrides:
    """Table 6.2: the 570 km shell moves to 9,000 km, where it has no links of its own.

    Its EIRP makes up for the longer path. Otherwise its user links would not close, and supply would not be the limit.
    """
    *low, moved = operators()["spacex"]["shells"]
    stronger = {
        "above_km": 2000,
        "eirp_dbw_hz": operators()["spacex"]["payload"]["eirp_dbw_hz"] + 20 * math.log10(9000 / 570),
    }
    return {
        "constellation": {
            "shells": [*low, moved | {"altitude_km": 9000}],
            "meo_isl": "none",
            "payload": {"by_altitude": [stronger]},
        }
    }


_C_1 = [
    Row(f"{count}; {a}, {h}", {"stations.count": count, **_weights(a, h)}, theirs)
    for (count, (a, h)), theirs in zip(product((40, 60, 80, 100), WEIGHTS), TABLE_C_1, strict=True)
]
_C_3 = [Row(pattern, {"constellation.isl": pattern}, theirs) for pattern, theirs in TABLE_C_3.items()]
_C_6 = [
    Row(f"{links}; {pattern}", {**with_meo(), "constellation.isl": pattern, "constellation.meo_links": links}, theirs)
    for (links, pattern), theirs in zip(product((0, 1, 2, 4), ("none", "2A", "4A")), TABLE_C_6, strict=True)
]
TABLES: dict[str, Callable[[Overrides], None]] = {
    "6.5": _table_6_5,
    "C.1": partial(_supply_limited, "stations; antenna, hop weight", _C_1),
    "C.3": partial(_supply_limited, "ISLs", _C_3),
    "C.6": partial(_supply_limited, "MEO links; LEO ISLs", _C_6),
}
