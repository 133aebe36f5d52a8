"""Nothing that a policy can reach may change the run."""

import pickle
from copy import deepcopy
from datetime import datetime
from enum import Enum
from types import MethodType, SimpleNamespace

import numpy as np
import pytest
from pydantic import BaseModel
from scipy.sparse import csr_array
from sgp4.api import Satrec, SatrecArray

from beamloop.controllers import Conflicts, Observation
from beamloop.controllers.registry import BUNDLED
from beamloop.controllers.solving.model import Model
from beamloop.controllers.solving.solution import SolverStatus
from beamloop.models.radio.conflicts import sharing_pairs
from beamloop.models.support.arrays import frozen
from beamloop.models.support.immutable import lazy
from beamloop.simulator import run
from support import element_lines, observed, small

PLAIN = str, bytes, int, float, type(None), np.generic, datetime, Enum


def changeable(value, path="obs", seen=None):
    """The path of everything that can be changed, among all that can be reached from a value."""
    seen = {} if seen is None else seen
    if isinstance(value, (*PLAIN, SatrecArray)) or id(value) in seen or path.endswith(".rng"):
        return []
    seen[id(value)] = value  # held, so that its id is not used again
    if isinstance(value, np.ndarray):
        faulty, parts = value.flags.writeable, {".base": value.base} if isinstance(value.base, np.ndarray) else {}
    elif isinstance(value, tuple):
        faulty, parts = False, {f"[{index}]": each for index, each in enumerate(value)}
    elif isinstance(value, csr_array):
        faulty, parts = False, {f".{name}": getattr(value, name) for name in ("data", "indices", "indptr")}
    elif isinstance(value, MethodType):
        faulty, parts = False, {".__self__": value.__self__}
    elif hasattr(value, "__dict__"):
        parts = {f".{name}": getattr(value, name) for name in [*properties(value), *vars(value)]}
        faulty = takes_changes(value)
    else:
        faulty, parts = True, {}
    return [path] * faulty + [fault for name, part in parts.items() for fault in changeable(part, path + name, seen)]


def properties(value):
    members = [member for kind in type(value).__mro__ if kind is not BaseModel for member in vars(kind).items()]
    return [name for name, each in members if isinstance(each, property | lazy)]


def takes_changes(value):
    for name in [*vars(value), *([] if isinstance(value, BaseModel) else ["novelty"])]:
        for change, arguments in (setattr, [getattr(value, name, 0)]), (delattr, []):
            try:
                change(value, name, *arguments)
            except (AttributeError, ValueError):
                continue
            return True
    return False


def test_the_walk_finds_each_kind_of_fault():
    view = np.zeros(4)[:2]
    view.setflags(write=False)
    holder = SimpleNamespace(view=view, items=[], sound=frozen(np.zeros(4)[:2]), pair=(1, np.zeros(1)), model=Satrec())
    holder.matrix = csr_array(np.eye(2))
    assert set(changeable(holder)) >= {
        "obs",
        "obs.view.base",
        "obs.items",
        "obs.pair[1]",
        "obs.model",
        "obs.matrix.indices",
    }
    assert changeable(holder.sound) == []


def walking(slot, name, found):
    """The bundled policy, which first walks what it is shown."""

    def walk(obs):
        seen = {}
        found.setdefault(slot, []).extend(changeable(obs, seen=seen))
        if isinstance(obs, Observation):
            found[slot] += changeable(obs.ahead(200), "obs.ahead()", seen)
            found[slot] += changeable(obs.visible.rows(np.arange(3)), "obs.visible.rows()", seen)
            found[slot] += changeable(obs, "obs, with its caches filled")

    class Walking(BUNDLED[slot][name]):
        def prepare(self, obs):
            walk(obs)

        def decide(self, obs):
            walk(obs)
            return super().decide(obs)

    return Walking()


@pytest.mark.filterwarnings("ignore::beamloop.models.support.errors.InputWarning")
@pytest.mark.parametrize(("orbits", "spectrum"), [("shells", "water-filling"), ("element sets", "dynamic")])
def test_no_slot_can_reach_anything_to_change(tmp_path, orbits, spectrum):
    rates = {"fails_every": 100, "repair": 100}
    settings = {"time__duration": 30, "control__rehearsal_periods": 2, "weather__model": "dynamic"}
    settings["reliability"] = {"satellites": rates, "stations": rates, "isls": rates}
    if orbits == "element sets":
        sets = [element_lines(1 + n, node_deg=n // 20 * 30, anomaly_deg=n % 20 * 18) for n in range(240)]
        (tmp_path / "fleet.tle").write_text("\n".join(line for lines in sets for line in lines))
        settings["constellation__elements"] = tmp_path / "fleet.tle"
    names = dict(zip(BUNDLED, ["random", "cliques", "sticky", spectrum, "nearest"], strict=True))
    found = {}
    run(small(**settings), tmp_path / "run.h5", **{slot: walking(slot, name, found) for slot, name in names.items()})
    assert found == {slot: [] for slot in BUNDLED}


@pytest.mark.parametrize("protocol", [4, 5])
def test_an_observation_is_as_safe_after_pickling(protocol):
    _, obs = observed("gateways", 1)
    assert changeable(obs) == []
    assert changeable(pickle.loads(pickle.dumps(obs, protocol))) == []


def test_a_deep_copy_shares_all_but_the_policys_own_stream_and_solver():
    _, obs = observed("routing")
    rng, twin = deepcopy((obs.rng, obs))
    assert changeable(twin) == []
    assert twin.rng is rng is not obs.rng
    assert twin.visible is obs.visible
    assert deepcopy(obs.beams) is obs.beams
    model = Model("one choice")
    model.minimise((model.binaries(1), -1))
    twin.solver.solve(model)
    assert (obs.solver.take_worst()[0], twin.solver.take_worst()[0]) == (SolverStatus.NOT_USED, SolverStatus.OPTIMAL)


def test_frozen_conflicts_can_be_read_and_are_the_holders_own():
    pairs = sharing_pairs([np.array([0, 1, 0, 0, 1])], 2)
    conflicts, dense = Conflicts(pairs, pairs), pairs.toarray()
    shown = frozen(conflicts).same_satellite
    assert (shown.astype(int).toarray() == dense).all()
    assert (shown.count_nonzero(), shown.max(), (shown > 0).sum()) == (8, True, 8)
    shown.indptr = np.zeros_like(shown.indptr)
    assert conflicts.sizes() == (4, 4)
