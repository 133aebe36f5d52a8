"""Hops over a Walker shell's grid of ISLs, in closed form: Chen et al. (2022), Eqs. 3 to 11."""

from typing import NamedTuple

import numpy as np

from ....models.geometry.orbits import Shell
from ....models.geometry.planes import slot_shift
from ....models.support.arrays import Floats, Ints


class Place(NamedTuple):
    """On a shell, in radians."""

    node: Floats
    """The Earth-fixed longitude of the plane's ascending node."""
    phase: Floats


def place_over(shell: Shell, lat_deg: Floats, lon_deg: Floats, ascending: bool | np.ndarray) -> Place:
    """Of a satellite overhead. Past the inclination there is none, and the nearest, at the apex, stands in."""
    tilt = np.radians(shell.inclination_deg)
    rising = np.arcsin(np.clip(np.sin(np.radians(lat_deg)) / max(np.sin(tilt), 1e-9), -1, 1))
    phase = np.where(ascending, rising, np.pi - rising)
    return Place(np.radians(lon_deg) - np.arctan2(np.cos(tilt) * np.sin(phase), np.cos(phase)), phase)


def hops_between(shell: Shell, one: Place, other: Place) -> Ints:
    """The paper goes the short way round the planes; with phasing the long way can be shorter, so both are tried."""
    lead = 2 * np.pi * (shell.phasing / shell.size + slot_shift(shell) / shell.per_plane)
    east = np.floor((other.node - one.node) / (2 * np.pi) * shell.planes + 0.5) % shell.planes
    ways = []
    for across in east, east - shell.planes:
        turns = (other.phase - one.phase - across * lead) / (2 * np.pi)
        along = np.floor(turns * shell.per_plane + 0.5) % shell.per_plane
        ways.append(np.abs(across) + np.minimum(along, shell.per_plane - along))
    return np.asarray(np.minimum(*ways), np.int16)


def hops_to_sites(shell: Shell, satellites: Place, lat_deg: Floats, lon_deg: Floats) -> Ints:
    """[site, satellite], through whichever of an ascending and a descending feeder satellite is nearer."""
    feeders = (place_over(shell, lat_deg[:, None], lon_deg[:, None], ascending) for ascending in (True, False))
    return np.asarray(np.minimum(*(hops_between(shell, satellites, feeder) for feeder in feeders)))
