"""Nothing that a release promised may go. `surface.py` makes the record of each release."""

import contextlib
import json
from pathlib import Path
from typing import NamedTuple

import pytest
from releases.surface import losses, name_facts, surface

RECORDS = sorted(Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(scope="module")
def now(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("surface")):
        return surface()


def test_everything_that_was_released_is_still_there(now):
    found = {path.parent.name: losses(json.loads(path.read_text("utf-8")), now) for path in RECORDS}
    assert "0.1.0" in found
    assert found == {version: [] for version in found}


def test_the_loss_of_any_one_name_is_found(now):
    for title, entries in json.loads(RECORDS[0].read_text("utf-8")).items():
        for name in entries:
            without = {key: facts for key, facts in now[title].items() if key != name}
            assert f"/{name} is gone" in losses(entries, without)


@pytest.mark.parametrize(
    ("later", "loss"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, None),
        (lambda a=0, b=1, c=2, **more: 0, None),
        (lambda a, b=1: 0, "c is gone"),
        (lambda a, b, *, c=2: 0, "b/default is gone"),
        (lambda a, b=5, *, c=2: 0, "b/default was 1 and is 5"),
        (lambda a, d=0, b=1, *, c=2: 0, "b/position was 1 and is 2"),
        (lambda a, *, b=1, c=2: 0, "b/position is gone"),
        (lambda a, /, b=1, *, c=2: 0, "a/keyword is gone"),
        (lambda a, b=1, *, c=2, d: 0, "d is new and required"),
    ],
)
def test_a_signature_may_change_only_so_that_old_calls_work(later, loss):
    assert losses(name_facts(lambda a, b=1, *, c=2: 0), name_facts(later)) == ([f"/parameters/{loss}"] if loss else [])


def test_a_named_tuple_may_not_grow():
    class Short(NamedTuple):
        a: int

    class Long(NamedTuple):
        a: int
        b: int = 0

    assert losses(name_facts(Short), name_facts(Long)) == ["/fields was ['a'] and is ['a', 'b']"]
