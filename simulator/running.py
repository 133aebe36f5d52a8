"""A whole run, from the first step to the last."""

from contextlib import ExitStack
from os import PathLike
from pathlib import Path

from ..controllers import GatewayPolicy, GroupingPolicy, RoutingPolicy, SitingPolicy, SpectrumPolicy
from ..scenarios import Scenario
from .results.reader import Run
from .simulation import Simulation
from .startup import Startup


def run(
    scenario: Scenario,
    path: str | PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    realtime: float | None = None,
    progress: bool = False,
    siting: SitingPolicy | str | None = None,
    grouping: GroupingPolicy | str | None = None,
    routing: RoutingPolicy | str | None = None,
    spectrum: SpectrumPolicy | str | None = None,
    gateways: GatewayPolicy | str | None = None,
) -> Run:
    """Plan and replay a scenario into a run file or, with no `path`, into memory.

    A policy given here, as an instance or a name, takes the place of the scenario's. If the replay is cut short, the
    file keeps the finished steps, and `resume` goes on from them. `realtime` paces the replay at that many times the
    wall clock. Bad input raises `InputError`.
    """
    return _finished(
        Simulation(
            scenario,
            path,
            overwrite=overwrite,
            resume=resume,
            realtime=realtime,
            progress=progress,
            siting=siting,
            grouping=grouping,
            routing=routing,
            spectrum=spectrum,
            gateways=gateways,
        )
    )


def identity_of(scenario: Scenario) -> dict[str, str]:
    """The root attributes that say what a run is of. Working them out checks all the scenario's input."""
    return Startup(scenario).identity


def run_as(scenario: Scenario, path: Path, identity: dict[str, str], shared: bytes | None) -> Path:
    """For a worker, whose scenario points at copies of the user's files, and whose plan may be made already."""
    startup = Startup(scenario, identity=identity, shared=shared)
    with ExitStack() as held:
        _finished(Simulation._of(*startup.open(path, overwrite=True, resume=False, held=held), ExitStack()))
    return path


def _finished(simulation: Simulation) -> Run:
    with simulation:
        next(simulation, None)  # with no external slot, nothing stops it before the end
    return simulation.result
