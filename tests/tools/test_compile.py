import json
import subprocess
import sys
from types import SimpleNamespace

from beamloop.tools.precompile import _compile_if_unclaimed
from support import beamloop

SURVEY = """
import importlib, json, pkgutil, warnings
from beamloop import controllers, models, simulator
from beamloop.models.support.kernels import KERNELS
from beamloop.tools.exercises import exercise_kernels

warnings.simplefilter("ignore")
for package in controllers, models, simulator:
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if "gurobi" not in module.name:
            importlib.import_module(module.name)
exercise_kernels()

# A kernel that is loaded from the cache brings along those that it calls.
reached = [each.py_func for each in KERNELS if each.signatures]
for function in reached:
    for called in map(function.__globals__.get, function.__code__.co_names):
        called = getattr(called, "py_func", called)
        if hasattr(called, "__code__") and called not in reached:
            reached.append(called)
print(json.dumps({
    "kernels": len(KERNELS),
    "missed": [each.__name__ for each in KERNELS if each.py_func not in reached],
    "twice": [each.__name__ for each in KERNELS if len(each.signatures) > 1],
}))
"""


def test_the_exercises_reach_every_kernel_and_compile_few_twice():
    """A kernel is compiled again for each read-only or strided array that it is given, which is seldom meant."""
    found = json.loads(subprocess.run([sys.executable, "-c", SURVEY], stdout=subprocess.PIPE, check=True).stdout)
    assert found["kernels"] > 100
    assert found["missed"] == []
    assert set(found["twice"]) <= {"_follow", "_close_step", "_gap"}


def test_a_kernel_runs_as_plain_python_only_while_another_worker_compiles_it(tmp_path):
    kernel, meanwhile = SimpleNamespace(py_func="plain", __module__="module", __name__="name"), []

    def compile_slowly():
        meanwhile.append(_compile_if_unclaimed(kernel, lambda: "compiled twice", tmp_path))
        return "compiled"

    assert _compile_if_unclaimed(kernel, compile_slowly, tmp_path) == "compiled"
    assert meanwhile == ["plain"]
    assert _compile_if_unclaimed(kernel, lambda: "loaded", tmp_path) == "loaded"


def test_the_command_needs_a_worker():
    """`make test` begins with the command itself."""
    assert beamloop("compile", "--workers", "0").exit_code == 2
