"""What comes with beamloop: operators, scenarios and candidate stations."""

import tomllib
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
CANDIDATE_STATIONS = HERE / "data" / "stations.csv"


def operators() -> dict[str, dict[str, Any]]:
    """Each operator's `constellation` table."""
    return tomllib.loads((HERE / "data" / "operators.toml").read_text("utf-8"))


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted((HERE / "bundled").glob("*.toml"))}
