"""The array forms of the models that the loop and the referee still call."""

from typing import Any, NamedTuple

import numpy as np

from ..models.geometry.access import sighting, watch
from ..models.geometry.ephemeris import satellite_km
from ..models.geometry.vectors import vector
from ..models.radio.admission import BeamLink, admit_all
from ..models.radio.downlink import Downlink, complete, trace
from ..models.radio.handover_triggers import Rivalry, Signals, TriggerRow, firing_s
from ..models.radio.spectrum import ALL_THE_TIME, SharedChannels, allocations_of
from ..models.support.arrays import NONE
from ..models.support.kernels import kernel


class Watched(NamedTuple):
    in_view: Any
    change_s: Any
    sine: Any


class Downlinks(NamedTuple):
    transmits: Any
    bandwidth_mhz: Any
    elevation_deg: Any
    range_km: Any
    attenuation_db: Any
    cnr_db: Any
    cnir_db: Any
    modcod: Any
    power_w: Any
    capacity_mbps: Any

    def scaled(self, factor: Any) -> "Downlinks":
        return self._replace(
            **{name: getattr(self, name) * factor for name in ("bandwidth_mhz", "power_w", "capacity_mbps")}
        )


class FeederBudgets(NamedTuple):
    elevation_deg: Any
    range_km: Any
    attenuation_db: Any
    capacity_mbps: Any


class Origins(NamedTuple):
    feeder_km: Any
    isl_km: Any
    hops: Any
    station: Any


def columns(kind: Any, table: Any) -> Any:
    return kind(*(table[name].copy() for name in kind._fields))


def channel_rows(held: Any) -> Any:
    return np.asarray(allocations_of(held)).view(np.int64).reshape(-1, 5)


def from_rows(rows: Any) -> SharedChannels:
    first_channel, channels, polarization, reuse, parts = rows.T.copy()
    return SharedChannels(first_channel, channels, polarization, reuse, parts / ALL_THE_TIME)


def admitted(radio: Any, antennas: Any, satellite: Any, held: Any) -> tuple[Any, SharedChannels]:
    links = BeamLink.table(len(satellite), satellite=satellite, allocation=allocations_of(held))
    admit_all(radio.tables, links, antennas)
    return links, from_rows(channel_rows(held._replace(channels=held.channels * links["has_antenna"])))


def as_columns(links: Any, found: Any) -> Downlinks:
    own = (found[name].copy() for name in Downlinks._fields[1:5])
    return Downlinks(links["transmits"].copy(), *own, *(found["budget"][name].copy() for name in Downlinks._fields[5:]))


def alone(sky: Any, beam: Any, satellite: Any, time_s: Any, held: Any, on: Any, demand_mbps: Any) -> Downlinks:
    links = BeamLink.table(
        len(beam), satellite=satellite, allocation=allocations_of(held), transmits=on, has_antenna=on
    )
    found, knots = Downlink.table(len(beam)), sky.layout.ephemeris.knots(time_s.min(), time_s.max())
    ground = sky.beams.position_km, sky.beams.up
    _alone(sky.world.radio.tables, sky.beam_fades.atmosphere, knots, *ground, beam, time_s, links, demand_mbps, found)
    return as_columns(links, found)


@kernel
def _alone(
    radio: Any,
    air: Any,
    knots: Any,
    ground_km: Any,
    up: Any,
    beam: Any,
    time_s: Any,
    links: Any,
    demand: Any,
    found: Any,
) -> None:
    for row, link in enumerate(links):
        place = vector(ground_km, beam[row]), vector(up, beam[row])
        trace(radio, air, beam[row], place, link, satellite_km(knots, link.satellite, time_s[row]), found[row])
        if link.transmits:
            complete(radio, link.satellite, 0.0, demand[row], found[row])


def passes_of(sky: Any, sites: Any) -> Any:
    return sky.layout.over_stations if sites is sky.stations else sky.layout.over_beams


def watch_pairs(sky: Any, sites: Any, site: Any, satellite: Any, from_s: Any, until_s: Any) -> Watched:
    count = len(site)
    watched = Watched(np.zeros(count, bool), np.full(count, np.inf), np.full(count, np.nan))
    if (satellite != NONE).any():
        first_s, last_s = np.full(count, from_s, float), np.full(count, until_s, float)
        geometry = passes_of(sky, sites).geometry(first_s.min(), last_s.max())
        _watch(geometry, site.astype(np.int64), satellite.astype(np.int64), first_s, last_s, watched)
    return watched


@kernel
def _watch(geometry: Any, site: Any, satellite: Any, from_s: Any, until_s: Any, watched: Any) -> None:
    for row in range(len(site)):
        if satellite[row] != NONE:
            watched.in_view[row], watched.change_s[row] = watch(
                geometry, site[row], satellite[row], from_s[row], until_s[row]
            )
            watched.sine[row] = sighting(geometry, site[row], satellite[row], from_s[row]).sine


def source_of(sky: Any) -> Any:
    return np.searchsorted(sorted(sky.sources), sky.tie)


def reachable(sky: Any, feeders: Any) -> Any:
    fed = feeders.satellite.astype(np.int64)
    return np.array(
        [_downstream(sky.isl_graph, fed[(feeders.station == each) | (each == NONE)]) for each in sorted(sky.sources)]
    )


@kernel
def _downstream(graph: Any, fed: Any) -> Any:
    reached, waiting = np.zeros(len(graph.group), np.bool_), list(fed)
    while waiting:
        node = waiting.pop()
        if not reached[node]:
            reached[node] = True
            for arc in range(graph.start[node], graph.start[node + 1]):
                if graph.direction[arc] < 0:
                    waiting.append(np.int64(graph.other_end[arc]))
    return reached


def firing_times(
    trigger: Any, sky: Any, beam: Any, serving: Any, satellite: Any, joined_s: Any, from_s: Any, until_s: float
) -> Any:
    found, radio = np.full((2, len(beam)), np.inf), sky.world.radio
    if len(beam):
        geometry = sky.layout.over_beams.geometry(from_s.min() - trigger.looks_back_s, until_s + trigger.looks_ahead_s)
        signals = Signals(radio.tables.terms, radio.tables.satellites, float(sky.world.band_centres_ghz[0]))
        pairs = np.array([beam, serving, satellite], np.int64)
        _fire(TriggerRow.table(1, **trigger._asdict()), geometry, signals, pairs, joined_s, from_s, until_s, found)
    return found


@kernel
def _fire(
    trigger: Any, geometry: Any, signals: Any, pairs: Any, joined_s: Any, from_s: Any, until_s: float, found: Any
) -> None:
    for row in range(len(from_s)):
        rivalry = Rivalry(pairs[0, row], pairs[1, row], pairs[2, row])
        found[0, row], found[1, row] = firing_s(
            trigger[0], geometry, signals, rivalry, joined_s[row], from_s[row], until_s
        )


def share_of(part: Any, whole: Any) -> Any:
    return np.minimum(1, np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0))


def tuning(radio: Any, held: Any) -> tuple[Any, Any]:
    if radio.rules.supply_limited:
        return np.ones(len(held.channels)), np.full(len(held.channels), radio.spectrum.frequency_ghz[0])
    return radio.spectrum.width_mhz(held) * held.time_share, radio.spectrum.centre_ghz(held)
