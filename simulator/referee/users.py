"""Each location's service over the whole run, kept as running totals so that a long run needs no more memory.

A location gets the share of its beam's traffic that it has of the beam's demand. It is in outage while it has demand
and gets nothing.
"""

import numpy as np

from ...models.support.arrays import NONE, Floats, Ints, sum_by
from ..bridge import share_of
from ..storage.codes import Status, Unmet
from ..storage.file_format import Rows
from .causes import main_cause
from .outcome import Outcome


class UserLog:
    def __init__(self, beam: Ints, beams: int) -> None:
        """`beam` is each location's. For one that has none, the beams' arrays end with an entry that is always dark."""
        self._beam, self._steps = beam, 0
        self._wanting_s, self._outage_s, self._dark_for_s, self._longest_s = np.zeros((4, len(beam)))
        self._demand_mbps, self._delivered_mbps, self._latency = np.zeros((3, len(beam)))
        self.latest_mbps: Floats = np.zeros(len(beam))
        """What each location got, as a mean over the latest step."""
        self._handovers, self._unmet_mbps = np.zeros(beams + 1, np.int64), np.zeros((beams, len(Unmet)))

    def enter(self, outcome: Outcome, demand_mbps: Floats) -> float:
        """`demand_mbps` is each location's. Gives the demand of those that have no beam."""
        service, beam, wanting = outcome.service, self._beam, demand_mbps > 0
        beam_mbps, delivered_mbps = outcome.sample.demand_mbps, outcome.mean(service.delivered_mbps)
        latency = outcome.mean(service.delivered_mbps * service.path[:, 0]) / np.maximum(beam_mbps, 1e-300)
        self._steps += 1
        self._demand_mbps += demand_mbps
        self.latest_mbps = demand_mbps * np.append(share_of(delivered_mbps, beam_mbps), 0)[beam]
        self._delivered_mbps += self.latest_mbps
        self._latency += demand_mbps * np.append(latency, 0)[beam]
        self._unmet_mbps += outcome.unmet_mbps
        self._handovers += np.bincount(outcome.switching.handovers.beam, minlength=len(self._handovers))

        dark_s, first_s, longest_s, last_s = (each[beam] * wanting for each in _dark_times_s(outcome))
        self._wanting_s += outcome.length_s * wanting
        self._outage_s += dark_s
        self._longest_s = np.maximum(self._longest_s, np.maximum(longest_s, self._dark_for_s + first_s))
        self._dark_for_s = last_s + self._dark_for_s * (last_s == outcome.length_s)
        return float(demand_mbps[beam == NONE].sum())

    def totals(self) -> Rows:
        with np.errstate(invalid="ignore"):  # NaN for a location that never asked, or never got anything
            users = {
                "availability": (1 - self._outage_s / self._wanting_s).clip(0, 1),
                "longest_outage_s": self._longest_s,
                "mean_demand_mbps": self._demand_mbps / self._steps,
                "delivered_mbps": self._delivered_mbps / self._steps,
                "handovers": self._handovers[self._beam],
                "latency_ms": self._latency / self._delivered_mbps,
            }
        cause = np.append(main_cause(self._unmet_mbps), Unmet.NO_BEAM)[self._beam]
        users["main_cause"] = np.where(self._demand_mbps > 0, cause, NONE)
        by_cause = {f"unmet/{each.name.lower()}_mbps": self._unmet_mbps[:, each] / self._steps for each in Unmet}
        return {f"users/{name}": values for name, values in users.items()} | by_cause


def _dark_times_s(outcome: Outcome) -> Floats:
    """[4, beam]: its dark time in the step, in all; at the start; at the longest; and at the end."""
    service, course = outcome.service, outcome.course
    dark = service.status != Status.UP
    joined = dark[1:] & dark[:-1] & (service.beam[1:] == service.beam[:-1])
    begins, ends = dark & np.append(True, ~joined), dark & np.append(~joined, True)
    beam, start_s, end_s = service.beam[begins], service.start_s[begins], service.end_s[ends]
    times_s, length_s = np.zeros((4, len(outcome.sample.status) + 1)), end_s - start_s
    times_s[0] = sum_by(beam, length_s, times_s.shape[1])
    times_s[1, beam[start_s == course.start_s]] = length_s[start_s == course.start_s]
    np.maximum.at(times_s[2], beam, length_s)
    times_s[3, beam[end_s == course.end_s]] = length_s[end_s == course.end_s]
    times_s[:, NONE] = outcome.length_s
    return times_s
