from dataclasses import replace

from beamloop.simulator import run
from support import small


def test_the_rounding_of_a_rise_is_not_printed_as_a_fault():
    result = run(small(time__duration=10))
    rounding, real = (
        str(replace(result, summary=result.summary | {"stale_fraction": share, "interruption_mean_s": mean_s}))
        for share, mean_s in ((8e-11, 7e-9), (1e-6, 1e-3))
    )
    assert ("stale" in rounding, "interruption" in rounding) == (False, False)
    assert ("stale" in real, "interruption" in real) == (True, True)
