"""What is bundled, and files to start from. Imports wait until needed, so that `beamloop --help` is quick."""

import inspect
import json
from os import PathLike
from pathlib import Path
from string import Template

from ...models.support.errors import InputError

TEMPLATES = Path(__file__).parent / "templates"


def available() -> dict[str, dict[str, str]]:
    """The bundled scenarios, operators, presets and each slot's policies: every name with a line about it."""
    from ...controllers.registry import BUNDLED
    from ...scenarios.catalogue import bundled_scenarios, operators
    from ...scenarios.schema import PRESETS

    headings = {name: path.read_text("utf-8").partition("\n")[0] for name, path in bundled_scenarios().items()}
    return {
        "scenarios": {name: heading.removeprefix("# ") for name, heading in headings.items()},
        "operators": {name: _fleet(table["shells"]) for name, table in operators().items()},
        "presets": {name: ", ".join(slots.values()) for name, slots in PRESETS.items()},
        **{
            slot: {name: str(inspect.getdoc(kind)).partition("\n")[0] for name, kind in kinds.items()}
            for slot, kinds in BUNDLED.items()
        },
    }


def _fleet(shells: list[dict[str, int]]) -> str:
    heights = sorted({shell["altitude_km"] for shell in shells})
    span = f"{heights[0]:,}" if len(heights) == 1 else f"{heights[0]:,} to {heights[-1]:,}"
    return f"{sum(shell['planes'] * shell['per_plane'] for shell in shells):,} satellites at {span} km"


def new(name: str | PathLike[str]) -> tuple[Path, Path]:
    """Write a commented scenario, NAME.toml, and the policy that it uses, NAME_policy.py. Nothing is replaced."""
    stem = str(name).removesuffix(".toml")
    scenario, policy = Path(f"{stem}.toml"), Path(f"{stem}_policy.py")
    for path in scenario, policy:
        if path.exists():
            raise InputError(f"{path} exists; choose another name")
    template = Template((TEMPLATES / "scenario.toml").read_text("utf-8"))
    try:
        scenario.parent.mkdir(parents=True, exist_ok=True)
        scenario.write_text(template.substitute(policy_file=json.dumps(policy.name, ensure_ascii=False)[1:-1]), "utf-8")
        policy.write_text((TEMPLATES / "policy.py").read_text("utf-8"), "utf-8")
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}") from None
    return scenario, policy
