from beamloop.tools.benchmarks.against_script import SETTINGS, TOLERANCE, compare
from support import SMALL


def test_a_plain_script_gets_the_same_step():
    differences, _ = compare("demo", SMALL | SETTINGS | {"users.locations": 600}, repeats=1)
    assert {key: each for key, each in differences.items() if not each <= TOLERANCE[key]} == {}
