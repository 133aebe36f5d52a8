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


def new(name: str | PathLike[str], policy: str | None = None) -> tuple[Path, Path]:
    """Write a commented scenario, NAME.toml, and the policy that it uses, NAME_policy.py. Nothing is replaced.

    The policy is a small routing policy or, if `policy` names a bundled one as NAME or SLOT.NAME, a copy of that.
    """
    from ...scenarios.schema import LOOP_SLOTS
    from .policy_copy import find_bundled, standalone_source

    if policy is None:
        slot, class_name, source = "routing", "MyRouting", (TEMPLATES / "policy.py").read_text("utf-8")
        settings = "options = { floor_deg = 30 }    # passed to the policy's constructor\n"
    else:
        slot, kind = find_bundled(policy)
        class_name, source, settings = kind.__name__, standalone_source(kind), _default_options(kind)
    stem = str(name).removesuffix(".toml")
    scenario_path, policy_path = Path(f"{stem}.toml"), Path(f"{stem}_policy.py")
    for path in scenario_path, policy_path:
        if path.exists():
            raise InputError(f"{path} exists; choose another name")
    scenario = Template((TEMPLATES / "scenario.toml").read_text("utf-8")).substitute(
        slot=slot,
        policy=json.dumps(f"{policy_path.name}:{class_name}", ensure_ascii=False),
        settings=settings + ('# period = "10s"\n' if slot in LOOP_SLOTS else ""),
    )
    try:
        scenario_path.parent.mkdir(parents=True, exist_ok=True)
        scenario_path.write_text(scenario, "utf-8")
        policy_path.write_text(source, "utf-8")
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}") from None
    return scenario_path, policy_path


def _default_options(kind: type) -> str:
    """A line of TOML, commented out, for each option that has a default to show."""
    options = inspect.signature(kind).parameters.values()
    return "".join(
        f"# options.{each.name} = {json.dumps(each.default)}\n" for each in options if each.default is not None
    )
