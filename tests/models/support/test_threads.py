import numpy as np
import pytest

from beamloop.models.support import threads
from beamloop.models.support.kernels import lean_kernel
from beamloop.models.support.threads import claim, in_parallel, work_is_left


@lean_kernel
def visit(work, visits):
    total = 0
    while work_is_left(work):
        for index in claim(work):
            visits[index] += 1
            total += 1
    return total


@pytest.mark.parametrize("most", [1, 2, 7])
@pytest.mark.parametrize("count", [0, 5, 33, 1_000_000])
def test_the_threads_cover_the_loop_once(monkeypatch, most, count):
    monkeypatch.setattr(threads, "THREADS", most)
    visits = np.zeros(count, int)
    totals = in_parallel(visit, count, visits, each_us=1000)
    assert (visits == 1).all()
    assert (sum(totals), len(totals)) == (count, most if count else 1)
