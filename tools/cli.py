"""The `beamloop` command. Each command imports what it needs, so that --help is quick."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .console import FAILED, reporting, show
from .getting_started import starting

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
Folder = Annotated[Path, typer.Option("--output", "-o", help="The folder for the run files.")]
WorkerCount = Annotated[int | None, typer.Option(help="How many runs to do at once; by default one for each core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Do the runs on the cluster of this Dask scheduler.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the output file if it exists.")]


def _output(help_text: str) -> Any:
    """Taken as text, since a `Path` would lose the closing slash that marks a folder."""
    return typer.Option("--output", "-o", metavar="PATH", help=f"{help_text} FOLDER/ puts it in that folder.")


def _example(command: str) -> str:
    """The mark \\b keeps the line whole."""
    return f"\b\nExample:\n  beamloop {command}"


def _file(output: str, usual_name: str) -> Path:
    if not output.endswith(("/", os.sep)):
        return Path(output)
    with suppress(OSError):  # the writer then says what is wrong with the folder
        Path(output).mkdir(exist_ok=True)
    return Path(output, usual_name)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"beamloop {version('beamloop')}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """The options that come before a command."""


@app.command(epilog=_example("run demo --set control.preset=predictive -o mine.h5 --report"))
def run(
    scenario: ScenarioName,
    target: Annotated[str, _output("The run file to write.")] = "run.h5",
    settings: Overrides = None,
    report: Annotated[bool, typer.Option("--report", help="Also draw the run, as an HTML file beside it.")] = False,
    realtime: Annotated[
        float | None, typer.Option(metavar="FACTOR", help="Pace the replay by the wall clock; 1 is real time.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with a run that was cut short.")] = False,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Plan and replay a scenario, and print its summary."""
    output = _file(target, "run.h5")
    with reporting(f"any finished steps are kept: see `beamloop summary {output}`, or go on with --resume"):
        from ..models.support.log import logger
        from ..scenarios import load
        from ..simulator import run
        from ..simulator.results.summary_table import NOTABLE_UNMET

        result = run(
            load(scenario, _parsed(settings)),
            output,
            overwrite=overwrite,
            resume=resume,
            realtime=realtime,
            progress=True,
        )
        logger.info(f"Wrote {output}")
        if (met := result.summary.get("demand_met")) is not None and met < 1 - NOTABLE_UNMET:
            logger.info(f"{1 - met:.1%} of the demand went unmet; `beamloop explain {output}` says why")
        if report:
            _draw([output], output.with_name(f"{output.name.removesuffix('.h5')}.html"), None)
    _show_run(result, as_json)


@app.command(epilog=_example("summary run.h5 --json"))
def summary(run: Annotated[Path, typer.Argument(help="A run file.")], as_json: Json = False) -> None:
    """Print a run's summary."""
    with reporting():
        from ..models.support.log import logger
        from ..simulator import open_run

        result = open_run(run)
        if not result.complete:
            logger.warning(f"{run} was cut short; these figures cover its finished steps")
    _show_run(result, as_json)


@app.command(epilog=_example("report run.h5 -o run.html"))
def report(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Run files, a folder of them, or stations from `site`.")
    ],
    output: Annotated[str, _output("The HTML file to write.")] = "report.html",
    beams: Annotated[
        str | None, typer.Option(metavar="3,10-19", help="Beams whose timelines are kept in most detail.")
    ] = None,
) -> None:
    """Draw one run, or several side by side, in one HTML file."""
    with reporting():
        _draw(runs, _file(output, "report.html"), beams)


@app.command(epilog=_example("export run.h5 users -o users.csv"))
def export(
    run: Annotated[Path, typer.Argument(help="A run file.")],
    table: Annotated[
        str,
        typer.Argument(
            help="users, gaps, handovers, links, feeders, isls, telemetry, station_load or kpi; "
            "trace, one user's rate and delay for an emulator; or czml, the run for Cesium."
        ),
    ],
    output: Annotated[str | None, _output("A .csv, .parquet, .xlsx or .json file; else CSV is printed.")] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="The first time, such as 10min, 00:10 or a UTC time.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="The last time.")] = None,
    beams: Annotated[str | None, typer.Option(metavar="3,10-19", help="Only these beams.")] = None,
    user: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this user, by name or index; czml takes several.")
    ] = None,
    station: Annotated[str | None, typer.Option(metavar="NAME", help="Only this station, by name or index.")] = None,
    form: Annotated[str | None, typer.Option("--format", help="Of a trace: csv, mahimahi or netem.")] = None,
) -> None:
    """Write one of a run's tables, one user's link for a network emulator, or the run for Cesium."""
    suffix = "czml" if table == "czml" else {"mahimahi": "mahimahi", "netem": "sh"}.get(form or "", "csv")
    destination = _file(output, f"{table}.{suffix}") if output else sys.stdout.buffer
    with reporting():
        from ..models.support.errors import InputError
        from .exports.arguments import Filters
        from .exports.replays import KINDS, export_replay
        from .exports.tables import export

        filters = Filters(start, end, beams, user or (), station)
        if form and table != "trace":
            raise InputError("--format is for a trace; a table's format follows from the name that -o gives it")
        if table in KINDS:
            export_replay(run, table, destination, filters, form)
        else:
            export(run, table, destination, filters)


@app.command(epilog=_example("explain run.h5 --user 12 --at 00:01"))
def explain(
    run: Annotated[Path, typer.Argument(help="A run file.")],
    user: Annotated[str | None, typer.Option(metavar="NAME", help="One user, by name or index.")] = None,
    station: Annotated[str | None, typer.Option(metavar="NAME", help="One station, by name or index.")] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="One moment: 41min or 00:41 into the run, or a UTC time.")
    ] = None,
) -> None:
    """Say why demand went unmet, and what to try: in the whole run, for one user, or at one time."""
    with reporting():
        from .explain.answer import explain

        text = explain(run, user, station, at)
    show(None, text, as_json=False)


@app.command(epilog=_example("compare demo --vary control.routing.policy=sticky,look-ahead --seeds 3"))
def compare(
    scenario: ScenarioName,
    vary: Annotated[list[str], typer.Option(metavar="KEY=A,B", help="Values to try; may be given for several keys.")],
    settings: Overrides = None,
    seeds: Annotated[int, typer.Option(help="How many seeds to run each variant with.")] = 1,
    start_times: Annotated[
        str, typer.Option(metavar="same|day", help="With day, the seeds' start times are spread over 24 hours.")
    ] = "same",
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    output: Folder = Path("compare"),
    as_json: Json = False,
) -> None:
    """Run every combination of some settings, and compare them with the first."""
    with reporting(f"the finished runs are in {output}, and the same command goes on from them"):
        from .studies.comparison import comparison_table, run_comparison
        from .studies.variants import choices_of

        outcomes, figures = run_comparison(
            scenario, choices_of(vary), seeds, _parsed(settings), output, workers, scheduler, start_times
        )
    show([each._asdict() for each in outcomes], comparison_table(figures), as_json)
    raise typer.Exit(FAILED if any(each.error for each in outcomes) else 0)


@app.command(epilog=_example("site coverage demo -o stations.csv"))
def site(
    method: Annotated[str, typer.Argument(help="coverage, hops, joint, terrestrial, random, or your own policy.")],
    scenario: ScenarioName,
    settings: Overrides = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B", help="Values to try, for a trade-off curve.")
    ] = None,
    output: Annotated[
        str | None, _output("A .csv, .parquet, .xlsx or .json file for stations.file; numbered for a curve.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Choose ground stations among the candidates."""
    with reporting():
        from ..models.support.log import logger
        from .siting.accounts import site_all
        from .siting.output import paths_for, siting_table, write_stations

        accounts = site_all(method, scenario, _parsed(settings), vary or [])
        paths = paths_for(_file(output, "stations.csv"), len(accounts)) if output else []
        for path, account in zip(paths, accounts, strict=False):
            write_stations(path, account, overwrite)
            logger.info(f"Wrote {path}")
    show(accounts if accounts[0]["settings"] else accounts[0], siting_table(accounts), as_json)
    raise typer.Exit(FAILED if any(each["faults"] for each in accounts) else 0)


@app.command(epilog=_example("estimate demo"))
def estimate(
    scenario: ScenarioName,
    settings: Overrides = None,
    instants: Annotated[int, typer.Option(help="How many of the run's steps to take the mean of.")] = 3,
    as_json: Json = False,
) -> None:
    """Work out the most that any policies could deliver, without replaying."""
    with reporting():
        from ..scenarios import load
        from .studies.bound import upper_bound

        found = upper_bound(load(scenario, _parsed(settings)), instants)
    text = "At most {delivered_gbps:,.1f} of the {demand_gbps:,.1f} Gbps asked for, as a mean of {instants} instants."
    show(found, text.format(**found), as_json)


@app.command(epilog=_example("design --cost-ratio 6 --capacity-ratio 3"))
def design(
    cost_ratio: Annotated[float, typer.Option(help="What a MEO satellite costs, in LEO satellites.")],
    capacity_ratio: Annotated[float, typer.Option(help="What a MEO satellite can carry, in LEO satellites.")],
    budget: Annotated[int, typer.Option(help="What the whole fleet may cost, in LEO satellites.")] = 2000,
    settings: Overrides = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    output: Folder = Path("design"),
    as_json: Json = False,
) -> None:
    """Find the best split of a budget between LEO and MEO, starting from the scenario leo-meo."""
    with reporting(f"the finished replays are in {output}"):
        from .studies import design
        from .studies.workers import worker_pool

        with worker_pool(workers, scheduler) as pool:
            rows = design.search(budget, cost_ratio, capacity_ratio, _parsed(settings), output, pool)
    show(rows, design.design_table(rows), as_json)
    raise typer.Exit(FAILED if any(row["error"] for row in rows) else 0)


@app.command(epilog=_example("check mine_policy.py:MyRouting"))
def check(
    policy: Annotated[
        str, typer.Argument(help='"file.py:Class", "package.module:Class", "exec:COMMAND" or a bundled name.')
    ],
    settings: Overrides = None,
    slot: Annotated[str | None, typer.Option(help="The slot that a command fills; by default routing.")] = None,
    as_json: Json = False,
) -> None:
    """Try a policy for shapes, legality, repeatability and speed. Exits with 1 if there is anything to mend."""
    with reporting():
        from .getting_started.policy_check import check_policy

        findings = check_policy(policy, _parsed(settings), slot)
    show([finding._asdict() for finding in findings], "\n".join(map(str, findings)), as_json)
    raise typer.Exit(0 if all(finding.passed for finding in findings) else FAILED)


@app.command("list", epilog=_example("list look-ahead"))
def list_bundled(
    policy: Annotated[str | None, typer.Argument(help="Describe this bundled policy and its options.")] = None,
    as_json: Json = False,
) -> None:
    """Show the bundled scenarios, operators and presets, and the policies with their options."""
    with reporting():
        from .getting_started import listing

        figures, text = listing.everything() if policy is None else listing.one_policy(policy)
    show(figures, text, as_json)


@app.command(epilog=_example("new mine --from look-ahead"))
def new(
    name: Annotated[str, typer.Argument(help="Writes NAME.toml and NAME_policy.py.")],
    bundled: Annotated[
        str | None, typer.Option("--from", metavar="POLICY", help="Start from a copy of this bundled policy.")
    ] = None,
) -> None:
    """Write a commented scenario and policy to start from."""
    with reporting():
        scenario, policy = starting.new(name, bundled)
    print(f"Wrote {scenario} and {policy}. Try them:\n  beamloop run {scenario}")


@app.command("compile", epilog=_example("compile"))
def compile_now(
    workers: Annotated[
        int | None, typer.Option(help="How many processes to use; by default one for each core.")
    ] = None,
) -> None:
    """Compile every inner loop now, so that no run has to: for a machine image, or a cluster's workers."""
    with reporting("the loops that were compiled are kept"):
        from ..models.support.log import logger
        from .precompile import compile_kernels

        logger.info("Compiling the inner loops that this installation does not have yet, which may take a few minutes")
        compile_kernels(workers)
        logger.info("Every inner loop is compiled")


def _parsed(settings: list[str] | None) -> dict[str, Any]:
    from ..scenarios.loading import parse_settings

    return parse_settings(settings or [])


def _draw(inputs: list[Path], output: Path, beams: str | None) -> None:
    from ..models.support.log import logger
    from .report.page import write_report

    write_report(inputs, output, beams)
    logger.info(f"Wrote {output}; open it in a browser")


def _show_run(result: "Run", as_json: bool) -> None:
    show(result.summary, str(result), as_json)


def main() -> None:
    app()
