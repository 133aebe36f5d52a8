"""The command link alone, with answers worked by hand. A beam assignment here is 10 bytes: 1 s at 80 bit/s."""

import numpy as np
import pytest

from beamloop.models.support.arrays import frozen
from beamloop.models.support.tables import copy_of
from beamloop.scenarios.schema import Uplink
from beamloop.simulator.control.command_link import CommandLink, Timing
from beamloop.simulator.control.commanded import CommandedState
from beamloop.simulator.control.contact import DIRECT
from beamloop.simulator.control.message_queue import QueueStats
from beamloop.simulator.storage.codes import MessageType
from support import sky_of, small

BEAM = MessageType.BEAM_ASSIGNMENT


class Dice:
    """Says how many transmissions of each command fail."""

    def __init__(self, *misses):
        self.misses = [*misses, *[0] * 10]

    def geometric(self, _, count):
        return np.array([self.misses.pop(0) + 1 for _ in range(count)])


class Link:
    def __init__(self, dice=None, **settings):
        sky = sky_of(small())
        self.commanded, self.time_s = CommandedState(sky), 0.0
        self.satellite = np.full(len(sky.beams), -1)
        stats = QueueStats.blank(len(sky.alive), len(sky.stations))
        self.link = CommandLink(Uplink(**settings), np.full(len(MessageType), 10), self.commanded, stats, dice)

    def send(self, beams, satellite, at, ready=None, execute=None):
        orders = copy_of(self.commanded.of_type(BEAM))
        orders["satellite"][list(beams)] = satellite
        timing = Timing(float(at), float(ready or at), float(execute or at))
        self.link.issue(BEAM, self.commanded.change(BEAM, orders), orders, frozen(self.satellite.copy()), timing)

    def until(self, time_s):
        """That instant included."""
        start_s, self.time_s = self.time_s, time_s + 1e-7
        self.link.queue.send(start_s, self.time_s, DIRECT)
        obeyed, _ = self.link.take_effect(self.time_s, self.commanded)
        self.satellite[obeyed["target"]], self.obeyed_s = obeyed["order"]["satellite"], obeyed["effective_s"]
        self.counts = self.link.queue.close_step().counts[0]
        self.sent = self.counts.transmissions.sum()
        return self.satellite[:5].tolist()


def test_delay_adds_to_latency():
    link = Link(delay=7)
    link.send([0], 9, at=10, ready=13)
    assert (link.until(19.9)[0], link.counts.pending, link.counts.longest_queue) == (-1, 1, 0)
    assert (link.until(20)[0], link.counts.total_age_s) == (9, 10)


def test_an_early_command_waits_for_its_time():
    link = Link(delay=1)
    link.send([0], 9, at=10, execute=30)
    assert (link.until(20)[0], link.until(30)[0], link.counts.total_age_s) == (-1, 9, 1)


def test_the_queue_drains_at_the_rate():
    link = Link(rate_bps=80, delay=0.25)
    link.send(range(5), 9, at=0)
    assert link.until(2.5) == [9, 9, -1, -1, -1]
    assert (link.sent, link.counts.longest_queue, link.counts.pending) == (3, 4, 3)
    assert link.until(10) == [9] * 5
    assert link.obeyed_s.tolist() == [3.25, 4.25, 5.25]
    assert (link.counts.total_age_s, link.counts.greatest_age_s) == (12.75, 5.25)


def test_an_idle_link_saves_nothing_up():
    link = Link(rate_bps=80)
    link.until(100)
    link.send(range(5), 9, at=100)
    assert link.until(102) == [9, 9, -1, -1, -1]


def test_a_loss_is_sent_again_after_the_timeout():
    link = Link(Dice(2), delay=2, loss=0.5)
    link.send([0, 1], 9, at=0)
    assert link.until(9.9)[:2] == [-1, 9]
    assert (link.sent, link.counts.retransmissions) == (4, 2)
    assert (link.until(10)[0], link.counts.total_age_s) == (9, 10)


def test_a_command_is_given_up_and_then_issued_afresh():
    link = Link(Dice(2), loss=0.5, retries=1)
    link.send([3], 9, at=0)
    assert (link.until(10)[3], link.counts.lost, link.counts.pending) == (-1, 1, 0)
    assert link.commanded.change(BEAM, link.commanded.of_type(BEAM)).tolist() == [3]


def test_a_newer_command_supersedes_one_that_waits():
    link = Link(rate_bps=80)
    link.send(range(5), 8, at=0)
    link.until(1.5)
    link.send([4], 9, at=1.5)
    link.until(1.6)
    assert (link.counts.superseded, link.until(10)) == (1, [8, 8, 8, 8, 9])


def test_an_old_command_that_arrives_late_is_not_obeyed():
    link = Link(Dice(1), loss=0.5, timeout=5)
    link.send([0], 8, at=0)
    link.send([0], 9, at=1)
    assert (link.until(10)[0], link.counts.delivered, link.counts.superseded) == (9, 1, 1)


def test_the_loss_rate_gives_the_expected_counts():
    link = Link(np.random.default_rng(0), loss=0.5, retries=2)
    for satellite in range(20):
        link.send(range(150), satellite, at=0, execute=1000)
    link.until(100)
    assert link.counts.lost == pytest.approx(3000 / 8, rel=0.15)
    assert link.sent == pytest.approx(3000 * 1.75, rel=0.03)
