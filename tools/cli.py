"""The `beamloop` command. Each command imports what it needs, so that --help is quick."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import starting
from .console import FAILED, reporting, show

if TYPE_CHECKING:
    from ..simulator import Run

app = typer.Typer(
    help="Replay a satellite constellation's operation under your own control policies.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a name from `beamloop list`.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as time.duration=10min.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what exists.")]


@app.command()
def run(
    scenario: ScenarioName,
    output: Annotated[Path, typer.Option("--output", "-o", help="The run file to write.")] = Path("run.h5"),
    settings: Overrides = None,
    realtime: Annotated[
        float | None, typer.Option(metavar="FACTOR", help="Pace the replay by the wall clock; 1 is real time.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with a run that was cut short.")] = False,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Plan and replay a scenario, and print its summary."""
    with reporting(f"any finished steps are kept: see `beamloop summary {output}`, or go on with --resume"):
        from loguru import logger

        from ..scenarios import load
        from ..simulator import run

        result = run(
            load(scenario, _parsed(settings)),
            output,
            overwrite=overwrite,
            resume=resume,
            realtime=realtime,
            progress=True,
        )
        logger.info(f"Wrote {output}")
    _show_run(result, as_json)


@app.command()
def summary(run: Annotated[Path, typer.Argument(help="A run file.")], as_json: Json = False) -> None:
    """Print a run's summary."""
    with reporting():
        from loguru import logger

        from ..simulator import open_run

        result = open_run(run)
        if not result.complete:
            logger.warning(f"{run} was cut short; these figures cover its finished steps")
    _show_run(result, as_json)


@app.command()
def check(
    policy: Annotated[str, typer.Argument(help='"file.py:Class", "package.module:Class" or a bundled name.')],
    settings: Overrides = None,
    as_json: Json = False,
) -> None:
    """Try a policy for shapes, legality, repeatability and speed. Exits with 1 if there is anything to mend."""
    with reporting():
        from .checking import check_policy

        findings = check_policy(policy, _parsed(settings))
    show([finding._asdict() for finding in findings], "\n".join(map(str, findings)), as_json)
    raise typer.Exit(0 if all(finding.passed for finding in findings) else FAILED)


@app.command("list")
def list_bundled(as_json: Json = False) -> None:
    """Show the bundled scenarios, operators, presets and policies."""
    listing = starting.available()
    sections = ["\n".join([title, *(f"  {k:<20}{v}" for k, v in names.items())]) for title, names in listing.items()]
    show(listing, "\n\n".join(sections), as_json)


@app.command()
def new(name: Annotated[str, typer.Argument(help="Writes NAME.toml and NAME_policy.py.")]) -> None:
    """Write a commented scenario and policy to start from."""
    with reporting():
        scenario, policy = starting.new(name)
    print(f"Wrote {scenario} and {policy}. Try them:\n  beamloop run {scenario}")


def _parsed(settings: list[str] | None) -> dict[str, Any]:
    from ..scenarios.loading import parse_settings

    return parse_settings(settings or [])


def _show_run(result: "Run", as_json: bool) -> None:
    show(result.summary, str(result), as_json)


def main() -> None:
    app()
