"""Known values, written in every supported form mixed at random, always come back."""

from datetime import UTC, datetime
from random import Random

import numpy as np
import pytest

import mixed_forms
from beamloop.models.population import Grid
from beamloop.scenarios import InputError
from beamloop.scenarios.elements import read_elements
from beamloop.scenarios.readers.grids import read_grid
from beamloop.scenarios.readers.tables import Source, read_table
from beamloop.scenarios.readers.time_columns import TIME, Period, read_times
from support import read_users
from writers import saved

pytestmark = pytest.mark.filterwarnings("ignore::beamloop.scenarios.InputWarning")


def files(write, folder, count):
    for seed in range(count):
        data, values = write(Random(seed))
        yield saved(folder / f"seed-{seed}", data), values


def test_places(tmp_path):
    for path, places in files(mixed_forms.places, tmp_path, 600):
        users = read_users(Source(path), 100, 1)
        found = list(zip(users.name, users.lat_deg, users.lon_deg, strict=True))
        assert found == [pytest.approx(each, abs=1e-7) for each in places], path


def test_times(tmp_path):
    """A spreadsheet's days, in a run so long that they could be its seconds, are the one form that is refused."""
    for path, rows in files(mixed_forms.series, tmp_path, 300):
        table = read_table(Source(path), {**TIME, "mbps": ["demandmbps"]}, ["time_s", "mbps"])
        time_s = read_times(table, Period(mixed_forms.START, 3600))
        assert np.c_[time_s, table.numbers("mbps", 0)] == pytest.approx(np.array(rows), abs=1e-3), path
        if table.texts("time_s")[0].startswith("46085"):
            with pytest.raises(InputError, match="may be seconds or a spreadsheet's date"):
                read_times(table, Period(mixed_forms.START, 86_400))


def test_element_sets(tmp_path):
    for path, sets in files(mixed_forms.element_sets, tmp_path, 300):
        found = read_elements(path)
        assert len({each.number for each in found}) == len(sets), path
        for each, fields in zip(found, sets, strict=True):
            name, number, epoch, *elements = fields.values()
            model, late = each.model, each.epoch - datetime.fromisoformat(epoch).replace(tzinfo=UTC)
            angles = np.degrees([model.inclo, model.nodeo, model.argpo, model.mo])
            assert (each.name, each.number.split()[0], round(late.total_seconds(), 3)) == (name, str(number), 0), path
            assert [model.no_kozai * 720 / np.pi, model.ecco, *angles, model.bstar] == pytest.approx(
                elements, rel=1e-9, abs=0
            )


def test_grids(tmp_path):
    for path, (people, north_deg, west_deg, cell_deg) in files(mixed_forms.grid, tmp_path, 100):
        found = read_grid(path)
        assert found.people.ravel().tolist() == people.ravel().tolist(), path
        assert (np.max(found.north_deg), np.min(found.west_deg), found[-1]) == (north_deg, west_deg, cell_deg), path


def test_a_coarsened_grid_keeps_its_people_where_they_were(tmp_path, monkeypatch):
    for name, value in {"MOST_CELLS": 30, "COARSE_CELLS": 25, "BLOCK_CELLS": 20}.items():
        monkeypatch.setattr(f"beamloop.scenarios.readers.blocks.{name}", value)
    monkeypatch.setattr("beamloop.scenarios.readers.geotiff.BLOCK_CELLS", 70)
    monkeypatch.setattr("beamloop.scenarios.readers.esri.READ_CHARACTERS", 150)
    for path, (people, north_deg, west_deg, cell_deg) in files(mixed_forms.grid, tmp_path, 100):
        if isinstance(found := read_grid(path), Grid):
            side, expected = round(found.width_deg / cell_deg), np.zeros_like(found.people)
            np.add.at(expected, tuple(np.indices(people.shape) // side), people)
            assert found.people.size <= 30, path
            assert (found.people.tolist(), found.north_deg, found.west_deg) == (expected.tolist(), north_deg, west_deg)
