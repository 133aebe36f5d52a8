"""The altitudes of a track's points, where their unit is known."""

import re

import numpy as np

from ...models.support.arrays import Floats
from .headings import last_key
from .notices import warn
from .numbers import number
from .tables import Table

KM_PER_UNIT = {"m": 0.001, "km": 1.0, "ft": 0.0003048, "fl": 0.03048}
SPELLINGS = {"m": "m|meters?|metres?", "km": "km", "ft": "ft|feet", "fl": "fl"}
ALTITUDE = re.compile(
    r"(geo|baro|gps|pressure)?(?:altitude|alt|elevation|ele|height|flightlevel)(?:baro|geom|geo|msl|amsl)?(?:in)?"
    + "(?:{})?".format("|".join(f"(?P<{unit}>{words})" for unit, words in SPELLINGS.items()))
)
BY_CONVENTION = {"baroaltitude": "m", "altbaro": "ft", "altgeom": "ft", "ele": "m", "flightlevel": "fl"}
"""The headings of OpenSky, of readsb (which ADS-B Exchange uses), and of GPX."""
LOWEST_KM, HIGHEST_KM = -1.0, 40.0


def read_altitudes_km(table: Table, unit: str | None) -> Floats:
    """NaN where a cell is empty. `unit` is the one that the scenario states."""
    keys = [last_key(each) for each in table.headings]
    columns = [at for at in table.unread() if ALTITUDE.fullmatch(keys[at]) and any(table.cells(at))]
    units = {
        at: unit or _unit_in(keys[at])
        for at in ([table.columns["altitude"]] if "altitude" in table.columns else columns)
    }
    at = next((at for at, own in units.items() if own), None)
    if at is None:
        if units:
            cure = 'set users.altitude_unit to "m" or "ft", or put the unit in the heading'
            warn(
                table.path, f'"{table.heading(next(iter(units)))}" has no unit, so every altitude is taken as 0; {cure}'
            )
        return np.zeros(len(table.rows))
    table.columns["altitude"], scale = at, KM_PER_UNIT[str(units[at])]

    def parse(text: str) -> float:
        return 0.0 if text.lower() == "ground" else number(text, table.decimal_mark)

    texts = ["" if text.lower() in ("nan", "null", "none") else text for text in table.cells(at)]
    return scale * table.parsed(
        f"the altitude in {units[at]}", texts, parse, LOWEST_KM / scale, HIGHEST_KM / scale, np.nan
    )


def _unit_in(key: str) -> str | None:
    found = ALTITUDE.fullmatch(key)
    return next((unit for unit in SPELLINGS if found and found[unit]), BY_CONVENTION.get(key))
