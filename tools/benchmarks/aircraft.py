"""`starlink-ops` with its own users as a file, alone and beside 5,000 made-up aircraft. Give any KEY=VALUE settings."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from ...models.geometry.earth import MEAN_RADIUS_KM, up_vectors
from ...models.support.arrays import lengths
from ...scenarios import load
from ...scenarios.building import build_world
from .measure import Measured, measure_run, print_table

AIRCRAFT, SPEED_KM_S, REPORT_S = 5000, 0.25, 100


def write_users(path: Path, aircraft: int, fixed: bool) -> None:
    """Each aircraft cruises from above one user towards another. With `fixed`, the file holds those users too."""
    scenario, rng = load("starlink-ops"), np.random.default_rng(0)
    users = build_world(scenario).users
    places = zip(users.lat_deg, users.lon_deg, strict=True)
    rows = [f"user {at},,{lat},{lon}," for at, (lat, lon) in enumerate(places) if fixed]
    start, goal = up_vectors(users.lat_deg, users.lon_deg)[rng.integers(len(users), size=(2, aircraft))]
    heading = np.cross(np.cross(start, goal + 1e-6), start)
    for time_s in np.arange(0, scenario.time.end_s + REPORT_S, REPORT_S):
        angle = SPEED_KM_S * time_s / MEAN_RADIUS_KM
        x, y, z = (np.cos(angle) * start + np.sin(angle) * heading / lengths(heading)[:, None]).T
        places = zip(np.degrees(np.arcsin(z)), np.degrees(np.arctan2(y, x)), strict=True)
        rows += [f"flight {at},{time_s},{lat:.5f},{lon:.5f},11" for at, (lat, lon) in enumerate(places)]
    path.write_text("\n".join(["name,time_s,lat,lon,altitude_km", *rows]))


def measure_aircraft(aircraft: int, *settings: str, fixed: bool) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        write_users(path := Path(folder, "users.csv"), aircraft, fixed)
        return measure_run("starlink-ops", f"users.file={path}", *settings)


def row(aircraft: int, preset: str, settings: list[str]) -> tuple[object, ...]:
    result = measure_aircraft(aircraft, f"control.preset={preset}", *settings, fixed=True)
    return f"`{preset}`", aircraft, *(result.summary[key] for key in ("beams", "plan_s", "realtime_factor"))


if __name__ == "__main__":
    measure_run("atlantic", "time.duration=20s")  # compiles the kernels
    rows = (row(count, preset, sys.argv[1:]) for preset in ("baseline", "predictive") for count in (0, AIRCRAFT))
    print_table(("preset", "aircraft", "beams", "plan, s", "times real time"), rows)
