import subprocess
import sys

import pytest

KERNEL = "from beamloop.models.support.kernels import kernel\n{imports}\n@kernel\ndef {name}():\n    return {value}\n"


@pytest.mark.parametrize("kind", ["kernel", "inner_kernel"])
def test_a_cached_kernel_follows_a_change_two_files_away(tmp_path, kind):
    called = KERNEL.replace("import kernel", f"import {kind} as kernel")
    (tmp_path / "top.py").write_text(KERNEL.format(imports="from middle import two", name="three", value="two()"))
    (tmp_path / "middle.py").write_text(called.format(imports="from bottom import one", name="two", value="one()"))
    command = [sys.executable, "-c", "from top import three; print(three(), sum(three.stats.cache_hits.values()))"]

    def value_and_cache_hits():
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout.split()

    (tmp_path / "bottom.py").write_text(called.format(imports="", name="one", value=1))
    assert value_and_cache_hits() == ["1", "0"]
    assert value_and_cache_hits() == ["1", "1"]
    (tmp_path / "bottom.py").write_text(called.format(imports="", name="one", value=22))
    assert value_and_cache_hits() == ["22", "0"]


@pytest.mark.parametrize("names", [("mine", "mine.py"), ("mine.py", "mine")])
def test_a_file_of_kernels_loads_both_as_a_module_and_as_a_policy_file(tmp_path, names):
    imports = "from typing import NamedTuple\nclass Pair(NamedTuple):\n    one: int\n    other: int"
    source = KERNEL.format(imports=imports, name="pair", value="Pair(1, 2)") + "class Mine:\n    pair = pair()\n"
    (tmp_path / "mine.py").write_text(source)
    for name in names:
        script = f"from beamloop.controllers.registry import find_class; print(find_class('{name}:Mine').pair)"
        done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
        assert done.stdout.strip() == "Pair(one=1, other=2)"
    assert len(list(tmp_path.glob("__pycache__/*.nbi"))) == 2


def test_a_kernel_needs_no_file():
    typed = {"__name__": "a prompt"}
    exec(KERNEL.format(imports="", name="one", value=1), typed)
    assert typed["one"]() == 1
