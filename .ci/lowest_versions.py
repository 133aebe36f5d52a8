"""Prints pip requirements that hold each dependency, and those of the users' extras, at its lower bound."""

import re
import tomllib
from pathlib import Path

DEVELOPMENT_EXTRAS = "data", "lint", "test"

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [
    each for name, own in project["optional-dependencies"].items() if name not in DEVELOPMENT_EXTRAS for each in own
]
for requirement in project["dependencies"] + extras:
    if not (bound := re.match(r"([\w.-]+)[^;]*?>=\s*([\w.]+)", requirement)):
        raise SystemExit(f'pyproject.toml: "{requirement}" needs a lower bound, written with >=')
    print(f"{bound[1]}=={bound[2]}")
