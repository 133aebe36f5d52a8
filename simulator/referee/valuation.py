"""What each beam carries in each of its stretches, taken from the verdict of the piece that the stretch lies in."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...models.geometry.earth import LIGHT_KM_S
from ...models.radio.spectrum import SharedChannels
from ...models.support.arrays import NONE, Bools, Floats, Ints, concatenated, rows_of, sum_by
from ...models.support.timeline import Stretches
from ..bridge import Downlinks, Origins, alone, from_rows, share_of
from ..control.in_force import Course
from ..storage.codes import Status, Unmet
from .causes import FIRST_LIT, dark_causes, link_causes, network_causes
from .pieces import Piece
from .stretches import BeamStretches
from .verdict import KM_PER_MS, Verdict, first_fault, starved


class Service(NamedTuple):
    """One step of every beam, as stretches in order of beam and then time."""

    beam: Ints
    start_s: Floats
    end_s: Floats
    satellite: Ints
    status: Ints
    offered_mbps: Floats
    delivered_mbps: Floats
    power_w: Floats
    bandwidth_mhz: Floats
    path: Floats
    """[stretch, 3]: its latency in ms, the part of that between satellites, and its hops."""

    @property
    def stretches(self) -> Stretches:
        return Stretches(self.beam, self.start_s, self.end_s)

    @property
    def length_s(self) -> Floats:
        return self.end_s - self.start_s


class _Rates(NamedTuple):
    """One value for each beam of a verdict, or for each stretch."""

    closes: Bools
    offered_mbps: Floats
    delivered_mbps: Floats
    power_w: Floats
    bandwidth_mhz: Floats
    path: Floats
    unmet_mbps: Floats
    """[link, lit cause]"""


class _Prices:
    """What one verdict says that links are worth."""

    def __init__(self, verdict: Verdict) -> None:
        self.verdict = verdict

    @cached_property
    def judged(self) -> _Rates:
        """[beam]"""
        verdict, traffic = self.verdict, self.verdict.traffic
        links = verdict.satellite, verdict.channels, verdict.downlinks, verdict.demand_mbps
        return self._rates(*links, traffic.beam_mbps, traffic.origins, verdict.beam_cut_off == NONE)

    def alone(self, own: BeamStretches) -> _Rates:
        """An estimate, with no interference. The network treats the beam as it does the others on its satellite."""
        verdict, sky, held = self.verdict, self.verdict.sky, from_rows(own.channels)
        demand_mbps = verdict.demand_mbps[own.beam]
        links = alone(sky, own.beam, own.satellite, own.start_s, held, own.status == Status.UP, demand_mbps)
        fed = np.flatnonzero(verdict.traffic.beam_mbps)
        served, offered = (
            sum_by(verdict.satellite[fed], each[fed], len(sky.alive))[own.satellite]
            for each in (verdict.traffic.beam_mbps, verdict.offered_mbps)
        )
        delivered_mbps = np.minimum(links.capacity_mbps, demand_mbps) * np.where(
            offered > 0, share_of(served, offered), 1
        )
        # With no neighbour to go by, its traffic is taken to come from a station beside it.
        neighbour = np.full(len(sky.alive), NONE)
        neighbour[verdict.satellite[fed]] = fed
        like = rows_of(verdict.traffic.origins, neighbour[own.satellite])
        beside_km = links.range_km + KM_PER_MS * min(sky.stations.fibre_ms, default=0)
        origins = Origins(*np.where(offered > 0, like, np.outer([1, 0, 0, 0], beside_km)))
        return self._rates(own.satellite, held, links, demand_mbps, delivered_mbps, origins, own.cut_off == NONE)

    def _rates(
        self,
        satellite: Ints,
        held: SharedChannels,
        links: Downlinks,
        demand_mbps: Floats,
        delivered_mbps: Floats,
        origins: Origins,
        has_path: Bools,
    ) -> _Rates:
        offered_mbps = np.minimum(links.capacity_mbps, demand_mbps)
        unmet_mbps = link_causes(self.verdict.sky.world.radio, satellite, held, links, demand_mbps)
        if len(short := np.flatnonzero(has_path & (delivered_mbps < offered_mbps))):
            group, shares = self._network_causes
            unmet_mbps[short] += (offered_mbps - delivered_mbps)[short, None] * shares[group[satellite[short]]]
        path = np.nan_to_num(np.stack([*latencies_ms(origins, links), origins.hops], axis=1), copy=False)
        return _Rates(
            links.modcod != NONE, offered_mbps, delivered_mbps, links.power_w, links.bandwidth_mhz, path, unmet_mbps
        )

    @cached_property
    def _network_causes(self) -> tuple[Ints, Floats]:
        return network_causes(self.verdict)


def latencies_ms(origins: Origins, links: Downlinks) -> tuple[Floats, Floats]:
    """Propagation alone: from the station or its point of presence to the user, and the part of that on ISLs."""
    return 1000 / LIGHT_KM_S * (origins.feeder_km + origins.isl_km + links.range_km), 1000 / LIGHT_KM_S * origins.isl_km


def valued(
    stretches: BeamStretches, pieces: Sequence[Piece], verdicts: Sequence[Verdict], course: Course
) -> tuple[Service, Floats]:
    """Also [beam, cause]: the mean Mbps that were not met. There is a verdict for each piece.

    An interrupted beam keeps its channels and its share of the network, so no other gains by its silence.
    """
    prices, parts, demand_mbps = [_Prices(each) for each in verdicts], [], verdicts[0].demand_mbps
    unmet_mbps = np.zeros((len(demand_mbps), len(Unmet)))
    for index, piece in enumerate(pieces):
        own = stretches
        if len(pieces) > 1:
            within = (own.start_s < piece.end_s) & (piece.start_s < own.end_s)
            own = own._replace(start_s=own.start_s.clip(piece.start_s), end_s=own.end_s.clip(max=piece.end_s))
            own = rows_of(own, within)
        rates = _rates(own, [prices[each] for each in sorted(range(len(pieces)), key=lambda at: abs(at - index))])
        parts.append(service := _service(own, rates))
        share, cause = (
            service.length_s / (course.end_s - course.start_s),
            dark_causes(own, service.status, course.late_until_s),
        )
        dark, short = cause != NONE, np.flatnonzero((cause == NONE) & (rates.delivered_mbps < demand_mbps[own.beam]))
        np.add.at(unmet_mbps.ravel(), own.beam[dark] * len(Unmet) + cause[dark], (share * demand_mbps[own.beam])[dark])
        cells = own.beam[short, None] * len(Unmet) + np.arange(FIRST_LIT, len(Unmet))
        np.add.at(unmet_mbps.ravel(), cells.ravel(), (share[short, None] * rates.unmet_mbps[short]).ravel())
    service = concatenated(parts) if len(parts) > 1 else parts[0]
    in_order = (np.diff(service.beam) >= 0).all()
    return service if in_order else rows_of(service, np.argsort(service.beam, kind="stable")), unmet_mbps


def _service(own: BeamStretches, rates: _Rates) -> Service:
    on_air = first_fault(own.status, np.where(rates.closes, Status.UP, Status.LINK_DOES_NOT_CLOSE))
    no_path = np.where(own.cut_off == NONE, Status.UP, Status.NO_PATH)
    status = first_fault(on_air, no_path, own.interrupted, starved(rates.offered_mbps, rates.delivered_mbps))
    sending, up = (on_air == Status.UP) & (own.interrupted == Status.UP), status == Status.UP
    amounts = rates.offered_mbps * sending, rates.delivered_mbps * up, rates.power_w * sending
    return Service(*own[:4], status, *amounts, rates.bandwidth_mhz * sending, rates.path)


def _rates(own: BeamStretches, prices: Sequence[_Prices]) -> _Rates:
    """From the first verdict in which the beam was lit. One that was lit in none is valued as if it were alone."""
    rates, wanted = rows_of(prices[0].judged, own.beam), np.flatnonzero(own.status == Status.UP)
    for each in prices:
        beam, verdict = own.beam[wanted], each.verdict
        lit = verdict.downlinks.transmits[beam] & ((verdict.beam_cut_off[beam] == NONE) | (own.cut_off[wanted] != NONE))
        if each is not prices[0]:
            for column, values in zip(rates, each.judged, strict=True):
                column[wanted[lit]] = values[beam[lit]]
        if not len(wanted := wanted[~lit]):
            return rates
    for column, values in zip(rates, prices[0].alone(rows_of(own, wanted)), strict=True):
        column[wanted] = values
    return rates
