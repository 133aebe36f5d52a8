"""A user's trace in the forms that network emulators replay. Their time counts from the trace's own start."""

import json
import math
from collections.abc import Callable, Iterator

import numpy as np

from ...models.support.errors import InputError
from .trace import Trace

PACKET_BITS = 8 * 1500
BLOCK_MS = 1000
NETEM_HEAD = """\
#!/bin/sh
# The link of the user {name}, from beamloop. Run it as root, with a network device: sh THIS_FILE eth0
set -eu
device=$1
began=$(date +%s.%N)
wait_until() {{
    sleep "$(date +%s.%N | awk -v t0="$began" -v at="$1" '{{ s = t0 + at - $1; printf "%.3f", (s > 0 ? s : 0) }}')"
}}
at() {{
    wait_until "$1"
    shift
    tc qdisc replace dev "$device" root netem "$@"
}}
trap 'tc qdisc del dev "$device" root' EXIT
trap 'exit 1' INT TERM
"""


def mahimahi(trace: Trace, name: str) -> Iterator[str]:
    """A line for each chance to deliver 1,500 bytes, with its time in ms.

    Mahimahi repeats a trace after its last line, so the last chance is put at the very end.
    """
    edges_ms = 1000 * (np.append(trace.start_s, trace.end_s[-1]) - trace.start_s[0])
    packets = np.append(0, np.cumsum(trace.rate_mbps * 1000 * np.diff(edges_ms))) / PACKET_BITS
    if not (total := round(packets[-1])):
        raise InputError(f"{name} got nothing in that time, and Mahimahi takes no empty trace; `explain` says why")
    return _chances(edges_ms, packets, total)


def _chances(edges_ms: np.ndarray, packets: np.ndarray, total: int) -> Iterator[str]:
    end_ms = max(1, math.ceil(round(edges_ms[-1], 3)))
    for first in range(0, end_ms, BLOCK_MS):
        ms = np.arange(first, min(first + BLOCK_MS, end_ms) + 1)
        counts = np.diff(np.minimum(np.interp(ms, edges_ms, packets).astype(np.int64), total - 1))
        yield "".join(f"{at}\n" * count for at, count in zip(ms[1:].tolist(), counts.tolist(), strict=True))
    yield f"{end_ms}\n"


def netem(trace: Trace, name: str) -> Iterator[str]:
    """A shell script with a line for each change. An outage loses every packet, since to netem rate 0 is no limit."""
    yield NETEM_HEAD.format(name=json.dumps(name))
    last, first_s = "", trace.start_s[0]
    for start_s, rate_mbps, delay_ms in zip(trace.start_s, trace.rate_mbps, np.nan_to_num(trace.delay_ms), strict=True):
        # netem's queue also holds the packets that are under way, so it is its usual 1,000 longer than those.
        limit = 1000 + math.ceil(rate_mbps * 1000 * delay_ms / PACKET_BITS)
        terms = f"rate {max(1, round(1000 * rate_mbps))}kbit delay {delay_ms:.3f}ms loss 0% limit {limit}"
        if (terms := terms if rate_mbps else "loss 100%") != last:
            yield f"at {start_s - first_s:.6f} {terms}\n"
        last = terms
    yield f"wait_until {trace.end_s[-1] - first_s:.6f}\n"


WRITERS: dict[str, Callable[[Trace, str], Iterator[str]]] = {"mahimahi": mahimahi, "netem": netem}
