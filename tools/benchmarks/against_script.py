"""One step of `starlink-ops` in statistical weather, by `scripted` and by beamloop: do they agree, and how long?"""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...controllers import Channels, Observation
from ...controllers.gateways.nearest import Nearest
from ...models.network.flow_paths import Supply
from ...models.radio.admission import BeamLink, admit_all
from ...models.radio.feeders import feeder_budgets
from ...models.radio.spectrum import allocations_of
from ...models.support.arrays import Floats, sum_by
from ...models.traffic import carry
from ...scenarios import Scenario, load
from ...simulator import run
from ...simulator.storage.codes import Slot
from . import scripted
from .measure import print_table
from .scenes import scene, timed

SETTINGS = {"weather.model": "statistical"}
REPEATS = 5
TOLERANCE = {
    "position_km": 1e-6,
    "satellite": 0,
    "feeders": 0,
    "attenuation_db": 0.02,
    "offered": 1e-3,
    "fed": 1e-3,
    "delivered": 1e-3,
}
"""The last three are logarithms of totals, so theirs are relative."""

Stage = Callable[[str, Callable[[], Any]], Any]
Answers = dict[str, Any]


def by_script(scenario: Scenario, obs: Observation, stage: Stage) -> Answers:
    radio, percent, count = obs.world.radio, 100 * (1 - scenario.weather.availability), len(obs.alive)
    position_km = stage("orbits", lambda: scripted.positions_km(scenario.constellation.shells, obs.time_s))
    down, up = stage(
        "visibility", lambda: [scripted.view_from(each, position_km) for each in (obs.beams, obs.stations)]
    )
    routed = stage("visibility", lambda: scripted.highest(down))
    feeders = stage("gateways", lambda: scripted.nearest_feeders(up, obs.stations, radio))
    beam = stage("links", lambda: scripted.transmitting(routed, obs.channels))
    satellite, held = routed[beam], Channels(*(each[beam] for each in obs.channels))

    def fades() -> tuple[Floats, Floats]:
        link, user_ghz = radio.feeder_link, radio.spectrum.centre_ghz(held)
        bands_ghz = (np.full(len(feeders.station), np.mean(band)) for band in link.bands_ghz)
        station, fed_satellite = feeders
        feeder_db = [
            scripted.attenuation_db(up, station, fed_satellite, each, percent, link.dish_m) for each in bands_ghz
        ]
        user_db = scripted.attenuation_db(down, beam, satellite, user_ghz, percent, radio.user_link.dish_m)
        return user_db, np.transpose(feeder_db)

    user_db, feeder_db = stage("links", lambda: stage("itur", fades))
    ratio = stage("links", lambda: scripted.interference(down, radio, beam, satellite, held))
    capacity = stage("links", lambda: scripted.user_mbps(down, radio, beam, satellite, held, user_db, ratio))
    offered = np.minimum(obs.demand_mbps[beam], capacity)
    fed = stage("links", lambda: scripted.feeder_mbps(up, radio, feeders, feeder_db))
    network = (
        sum_by(feeders.satellite, fed, count),
        sum_by(satellite, offered, count),
        obs._sky.isls,
        obs.world.isls.capacity_mbps,
    )
    delivered = stage("flow", lambda: scripted.delivered_mbps(*network))
    return _answers(position_km, routed, feeders, user_db, offered.sum(), fed.sum(), delivered)


def by_beamloop(obs: Observation, stage: Stage) -> Answers:
    radio = obs.world.radio
    sky = stage("orbits", lambda: obs._sky.at(obs.time_s))
    routed = stage("visibility", lambda: (sky.visible, sky.station_visible))[0].satellite[:, 0].astype(int)
    feeders = stage("gateways", lambda: Nearest().decide(replace(obs, _sky=sky, hold_s=0)))
    links = BeamLink.table(len(routed), satellite=routed, allocation=allocations_of(obs.shared_channels))
    stage("links", lambda: admit_all(radio.tables, links, radio.every_reuse_slot))
    downlinks = stage("links", lambda: sky.downlinks(links, obs.demand_mbps))
    budgets = stage("links", lambda: feeder_budgets(radio, sky.stations, sky.station_fades, sky.position_km, feeders))
    supply = Supply(
        feeders.station, feeders.satellite.astype(int), budgets["capacity_mbps"].copy(), budgets["range_km"].copy()
    )
    offered = np.minimum(downlinks["budget"]["capacity_mbps"], obs.demand_mbps)
    delivered = stage("flow", lambda: carry(sky, routed, offered, supply)).beam_mbps.sum()
    fade_db = downlinks["attenuation_db"][links["transmits"]]
    return _answers(sky.position_km, routed, feeders, fade_db, offered.sum(), supply.mbps.sum(), delivered)


def _answers(position_km: Floats, routed: Any, feeders: Any, fade_db: Floats, *totals: float) -> Answers:
    links = np.unique(np.transpose(feeders), axis=0)
    return dict(zip(TOLERANCE, (position_km, routed, links, fade_db, *np.log(totals)), strict=True))


def compare(name: str, settings: Mapping[str, Any], repeats: int) -> tuple[dict[str, float], list[dict[str, float]]]:
    """The greatest difference in each answer, and the least time in s for each stage of the script and of beamloop."""
    scenario, obs = load(name, settings), scene(name, settings, Slot.GATEWAYS, step=3)[1]
    theirs, script_s = _quickest(lambda stage: by_script(scenario, obs, stage), repeats)
    ours, own_s = _quickest(lambda stage: by_beamloop(obs, stage), repeats)
    return {key: float(np.abs(theirs[key] - ours[key]).max()) for key in TOLERANCE}, [script_s, own_s]


def _quickest(step: Callable[[Stage], Answers], repeats: int) -> tuple[Answers, dict[str, float]]:
    """So that loading maps and compiling are not counted."""
    tries: list[dict[str, float]] = []

    def stage(name: str, action: Callable[[], Any]) -> Any:
        result, time_s = timed(action)
        tries[-1][name] += time_s
        return result

    for _ in range(repeats):
        tries.append(defaultdict(float))
        answers = step(stage)
    return answers, {name: min(each[name] for each in tries) for name in tries[0]}


if __name__ == "__main__":
    differences, (script_s, own_s) = compare("starlink-ops", SETTINGS, REPEATS)
    print_table(
        ("answer", "greatest difference", "allowed"), [(key, differences[key], TOLERANCE[key]) for key in TOLERANCE]
    )
    if not all(differences[key] <= TOLERANCE[key] for key in TOLERANCE):
        raise SystemExit("The script and beamloop disagree.")
    with tempfile.TemporaryDirectory() as folder:
        summary: Any = run(load("starlink-ops", SETTINGS), Path(folder, "run.h5")).summary
    whole_s, itur_s = sum(script_s[name] for name in own_s), script_s["itur"]
    step_s = summary["loop_s"] / summary["steps"]
    rows = [(name, script_s[name], own_s[name]) for name in own_s]
    rows += [
        ("whole step; beamloop's is the mean of a recorded run", whole_s, step_s),
        ("the same, if itur took no time", whole_s - itur_s, step_s),
    ]
    print()
    print_table(
        ("stage", "script, ms", "beamloop, ms", "ratio"), [(name, 1e3 * a, 1e3 * b, a / b) for name, a, b in rows]
    )
