from datetime import datetime

import h5py
import pytest

from beamloop.tools import compare
from support import SMALL, beamloop, crowd

pytestmark = pytest.mark.usefixtures("elsewhere")


@pytest.mark.parametrize(("given", "first_hour"), [({}, 0), ({"time.start": "2026-01-01T03:00"}, 3)])
def test_the_seeds_start_through_a_day_and_meet_its_demand(tmp_path, given, first_hour):
    """The users are at Greenwich, where the demand is highest at noon."""
    users = crowd(tmp_path / "users.csv", 5, lon=0, spread_deg=0.01)
    settings = SMALL | given | {"time.duration": 10, "users.file": users, "demand.daily": [1, 2, 3, 4, 5, 4, 3, 2]}
    runs = compare("demo", seeds=4, overrides=settings, output="day", workers=1, start_times="day")
    hours = []
    for path in runs.path:
        with h5py.File(path) as file:
            hours.append(datetime.fromisoformat(file.attrs["start"]).hour)
    assert hours == [first_hour + later for later in (0, 6, 12, 18)]
    factors = [1, 3, 5, 3] if first_hour == 0 else [2, 4, 4, 2]
    assert list(runs.demand_gbps / runs.demand_gbps.mean()) == pytest.approx([each / 3 for each in factors], rel=0.02)


@pytest.mark.parametrize(("flags", "cure"), [("--start-times=day", "2 or more"), ("--start-times=week", "same or day")])
def test_start_times_that_mean_nothing_are_refused(flags, cure):
    ran = beamloop("compare", "demo", "--vary=uplink.loss=0,1", flags)
    assert (ran.exit_code, cure in ran.stderr) == (2, True)
