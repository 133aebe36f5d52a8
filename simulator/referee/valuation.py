"""What each beam carries in each of its stretches, taken from the verdict of the piece that the stretch lies in."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models.radio.downlink import Downlinks, UserLinks, budgets
from ...models.radio.spectrum import Channels
from ...models.support.arrays import NONE, Bools, Floats, Ints, concatenated, rows_of, sum_by
from ...models.support.timeline import Stretches
from ...models.traffic import share_of
from ..storage.codes import Status
from .pieces import Piece
from .stretches import BeamStretches
from .verdict import Verdict, first_fault


class Rates(NamedTuple):
    """One value for each beam of a verdict, or for each stretch."""

    closes: Bools
    offered_mbps: Floats
    delivered_mbps: Floats
    power_w: Floats
    bandwidth_mhz: Floats

    @classmethod
    def of(cls, links: Downlinks, demand_mbps: Floats, delivered_mbps: Floats) -> "Rates":
        offered_mbps = np.minimum(links.capacity_mbps, demand_mbps)
        return cls(links.modcod != NONE, offered_mbps, delivered_mbps, links.power_w, links.bandwidth_mhz)


class Service(NamedTuple):
    """One step of every beam, as stretches that follow each other in order of time."""

    beam: Ints
    start_s: Floats
    end_s: Floats
    satellite: Ints
    status: Ints
    offered_mbps: Floats
    delivered_mbps: Floats
    power_w: Floats
    bandwidth_mhz: Floats

    @property
    def stretches(self) -> Stretches:
        return Stretches(self.beam, self.start_s, self.end_s)

    @property
    def length_s(self) -> Floats:
        return self.end_s - self.start_s


def valued(stretches: BeamStretches, pieces: Sequence[Piece], verdicts: Sequence[Verdict]) -> Service:
    """There is a verdict for each piece. An interrupted beam keeps its resources, so no other gains by its silence."""
    parts = []
    for piece, verdict in zip(pieces, verdicts, strict=True):
        own = stretches
        if len(pieces) > 1:
            within = (own.start_s < piece.end_s) & (piece.start_s < own.end_s)
            own = own._replace(start_s=own.start_s.clip(piece.start_s), end_s=own.end_s.clip(max=piece.end_s))
            own = rows_of(own, within)
        nearest_first = sorted(verdicts, key=lambda each: (each is not verdict, abs(each.sky.time_s - piece.judged_s)))
        parts.append(_service(own, _rates(own, nearest_first)))
    service = concatenated(parts) if len(parts) > 1 else parts[0]
    return rows_of(service, np.argsort(service.beam, kind="stable"))


def _service(own: BeamStretches, rates: Rates) -> Service:
    on_air = first_fault(own.status, np.where(rates.closes, Status.UP, Status.LINK_DOES_NOT_CLOSE))
    status = first_fault(on_air, np.where(own.has_path, Status.UP, Status.NO_PATH), own.interrupted)
    sending, up = (on_air == Status.UP) & (own.interrupted == Status.UP), status == Status.UP
    amounts = rates.offered_mbps * sending, rates.delivered_mbps * up, rates.power_w * sending
    return Service(own.beam, own.start_s, own.end_s, own.satellite, status, *amounts, rates.bandwidth_mhz * sending)


def _rates(own: BeamStretches, verdicts: Sequence[Verdict]) -> Rates:
    """From the first verdict in which the beam was lit. One that was lit in none is valued as if it were alone."""
    first, wanted = verdicts[0], np.flatnonzero(own.status == Status.UP)
    rates = rows_of(_judged(first), own.beam)
    for verdict in verdicts:
        beam = own.beam[wanted]
        lit = verdict.downlinks.transmits[beam] & (verdict.has_path[beam] | ~own.has_path[wanted])
        if verdict is not first:
            for column, values in zip(rates, _judged(verdict), strict=True):
                column[wanted[lit]] = values[beam[lit]]
        if not len(wanted := wanted[~lit]):
            return rates
    for column, values in zip(rates, _alone(rows_of(own, wanted), first), strict=True):
        column[wanted] = values
    return rates


def _judged(verdict: Verdict) -> Rates:
    return Rates.of(verdict.downlinks, verdict.demand_mbps, verdict.traffic.beam_mbps)


def _alone(own: BeamStretches, verdict: Verdict) -> Rates:
    """With no interference from other beams. The network carries the share that it does for the satellite's others."""
    sky, demand_mbps = verdict.sky, verdict.demand_mbps[own.beam]
    position_km = sky.ephemeris.position_km(own.satellite, own.start_s)
    alone = UserLinks(own.beam, own.satellite, position_km, Channels(*own.channels.T), demand_mbps)
    links = budgets(sky.world.radio, sky.beams, sky.beam_fades, alone, own.status == Status.UP, np.zeros(len(own.beam)))
    fed = verdict.has_path
    served, offered = (
        sum_by(verdict.satellite[fed], each[fed], len(sky.alive))[own.satellite]
        for each in (verdict.traffic.beam_mbps, verdict.offered_mbps)
    )
    share = np.where(offered > 0, share_of(served, offered), 1)
    return Rates.of(links, demand_mbps, np.minimum(links.capacity_mbps, demand_mbps) * share)
