"""Which of a satellite's beams get to transmit, given its antennas and the channels that they have been told to use.

A satellite needs one antenna for each reuse slot that it serves. Some satellites have fewer than others, and on some a
feeder link takes one. Those are the shared antennas of Pachler (2024), Table 3.4.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import NONE, Ints, grouped
from ..support.kernels import allocating_kernel, inline_kernel, inner_kernel, kernel
from ..support.tables import Row, Table
from .fleet_radio import Radio, RadioTables
from .spectrum import ALL_THE_TIME, Allocation


class BeamLink(Row):
    """A beam's link to its satellite. `admit` fills in the last two fields."""

    satellite: int = NONE
    allocation: Allocation
    has_antenna: bool
    """It has channels, in a reuse slot that its satellite serves."""
    transmits: bool
    """It also finds its share of the time free on all those channels."""


class Bookings(NamedTuple):
    """Room for `admit` to work in. It is all zeros between the calls."""

    time_parts: Ints
    """[polarisation, reuse slot, channel]"""
    slot_load: Ints
    """[reuse slot]"""


def user_antennas(radio: Radio, fed: Ints) -> Ints:
    """[satellite]: how many reuse slots it can serve, given the satellite of each feeder link."""
    if not radio.shares_antennas:
        return radio.reuse
    return np.asarray(np.maximum(0, radio.reuse - radio.shared_antennas * np.bincount(fed, minlength=radio.reuse.size)))


@allocating_kernel
def no_bookings(radio: RadioTables) -> Bookings:
    shape = radio.terms.polarizations, radio.terms.reuse, len(radio.channels)
    return Bookings(np.zeros(shape, np.int64), np.zeros(radio.terms.reuse, np.int64))


@kernel
def admit_all(radio: RadioTables, links: Table[BeamLink], antennas: Ints) -> None:
    """Calls `admit` for each satellite. `antennas` is how many reuse slots each can serve."""
    satellite = np.empty(len(links), np.int64)
    for beam, link in enumerate(links):
        satellite[beam] = link.satellite
        link.has_antenna = link.allocation.channels > 0
        link.transmits = False
    start, members = grouped(satellite, len(antennas))
    bookings = no_bookings(radio)
    for own in range(len(antennas)):
        if start[own] < start[own + 1]:
            admit(links, members[start[own] : start[own + 1]], antennas[own], radio.terms.supply_limited, bookings)


@inner_kernel
def admit(links: Table[BeamLink], beams: Ints, antennas: int, supply_limited: bool, bookings: Bookings) -> None:
    """Takes one satellite's beams in order. In a supply-limited run there are no channels, and all transmit.

    A satellite with more reuse slots in use than it has antennas drops those that hold the least spectrum. A beam's
    channels are neighbours, so turns can always be arranged if no one channel is overbooked.
    """
    for beam in beams:
        allocation = links[beam].allocation
        bookings.slot_load[allocation.reuse] += allocation.channels * allocation.time_parts
    for beam in beams:
        link = links[beam]
        link.has_antenna = link.allocation.channels > 0 and _is_served(
            bookings.slot_load, link.allocation.reuse, antennas
        )
        link.transmits = supply_limited or (link.has_antenna and _book(bookings.time_parts, link.allocation))
    for beam in beams:
        allocation = links[beam].allocation
        bookings.slot_load[allocation.reuse] = 0
        for channel in range(allocation.first_channel, allocation.first_channel + allocation.channels):
            bookings.time_parts[allocation.polarization, allocation.reuse, channel] = 0


@inline_kernel
def _is_served(slot_load: Ints, slot: int, antennas: int) -> bool:
    if antennas >= len(slot_load):
        return True
    ahead = 0
    for other, load in enumerate(slot_load):
        ahead += load > slot_load[slot] or (load == slot_load[slot] and other < slot)
    return ahead < antennas


@inline_kernel
def _book(booked: Ints, allocation: Allocation) -> bool:
    """Takes the beam's share of the time on all its channels, and returns whether that was free."""
    first, end = allocation.first_channel, allocation.first_channel + allocation.channels
    for channel in range(first, end):
        if booked[allocation.polarization, allocation.reuse, channel] + allocation.time_parts > ALL_THE_TIME:
            return False
    for channel in range(first, end):
        booked[allocation.polarization, allocation.reuse, channel] += allocation.time_parts
    return True
