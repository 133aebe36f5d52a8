"""What happens to the world, whatever the policies do. All of it is a plain function of the time."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..models.demand import Bursts, Demand
from ..models.network.failures import ComponentType, Failure, Failures, drawn
from ..models.sky import Conditions, Sky
from ..models.support.arrays import NONE, Floats, Ints, sum_by
from ..models.support.errors import InputError, InputWarning, some_of
from ..models.support.immutable import Recent
from ..models.support.random_streams import stream
from ..models.weather.site_weather import Weather, WeatherModel
from ..scenarios import Scenario
from ..scenarios.events import Events

MOST_FAILURES = 1_000_000


class Circumstances(NamedTuple):
    """The weather, the failures and the demand of one instant."""

    time_s: float
    conditions: Conditions
    beam_mbps: Floats
    location_mbps: Floats


class Environment:
    def __init__(self, scenario: Scenario, events: Events, sky: Sky, beam: Ints, station: Ints) -> None:
        """`beam` is each location's, and `station` each candidate's; -1 for none."""
        world, radio, bursts = sky.world, sky.world.radio, scenario.demand.bursts
        if unused := [
            world.candidates.name[site] for site in np.unique(events.station_fades.site) if station[site] == NONE
        ]:
            message = f"{scenario.weather.file}: no station was built at {some_of(unused)}, so those fades do nothing"
            warnings.warn(message, InputWarning, stacklevel=2)
        weather, period_s = scenario.weather, (sky.time_s, scenario.time.end_s)
        model = WeatherModel(weather.model, weather.availability, scenario.seed, period_s=period_s)
        self._beam_weather, self._station_weather = (
            Weather(model._replace(wet_antenna_db=wet_db), sites, link.dish_m, link.frequencies_ghz, given, site_of)
            for sites, link, wet_db, given, site_of in (
                (sky.beams, radio.user_link, scenario.weather.wet_terminal_db, events.location_fades, beam),
                (sky.stations, radio.feeder_link, 0.0, events.station_fades, station),
            )
        )
        bursting = Bursts(bursts.every, bursts.duration, bursts.factor) if bursts else None
        self._demand = Demand(world, scenario.seed, scenario.demand.daily, bursting, events.demand)
        self._beam, self._beams = beam, len(sky.beams)
        self._recent: Recent[Circumstances] = Recent(4)
        self.failures = Failures.of([*_scripted(events, sky, station), *_random(scenario, sky)])

    def at(self, time_s: float) -> Circumstances:
        for known in self._recent.results:
            if known.time_s == time_s:
                return known
        if self._demand.is_steady and self._recent.results:
            beam_mbps, location_mbps = self._recent.results[0].beam_mbps, self._recent.results[0].location_mbps
        else:
            location_mbps = self._demand.at(time_s)
            beam_mbps = sum_by(self._beam + 1, location_mbps, self._beams + 1)[1:]
        conditions = Conditions(
            broken=self.failures.at(time_s),
            beam_fades=self._beam_weather.at(time_s),
            station_fades=self._station_weather.at(time_s),
        )
        return self._recent.add(Circumstances(time_s, conditions, beam_mbps, location_mbps))

    def later(self, sky: Sky, time_s: float) -> Sky:
        """Returns an instant within the step that `sky` begins: its own geometry and failures, in that weather."""
        return sky if time_s == sky.time_s else sky.at(time_s, self.failures.at(time_s))


def _scripted(events: Events, sky: Sky, station: Ints) -> Iterator[Failure]:
    for failure in events.failures:
        if failure.part is ComponentType.STATION and station[failure.element] == NONE:
            raise InputError(
                f"failures: no station was built at {sky.world.candidates.name[failure.element]}; "
                f"raise stations.count, or name one that was, such as {some_of(sky.stations.name)}"
            )
        yield failure._replace(element=station[failure.element]) if failure.part is ComponentType.STATION else failure


def _random(scenario: Scenario, sky: Sky) -> Iterator[Failure]:
    last_s = scenario.time.end_s
    for part, key in zip(ComponentType, ("satellites", "stations", "isls"), strict=True):
        if rates := getattr(scenario.reliability, key):
            elements: Ints = np.arange(len(sky.stations if part is ComponentType.STATION else sky.alive))[:, None]
            if part is ComponentType.ISL:
                elements = np.unique(np.sort(np.transpose(sky.world.isls.fixed), axis=1), axis=0)
                if not len(elements):
                    raise InputError(
                        'reliability.isls needs fixed links; set constellation.isl to a grid, such as "4A"'
                    )
            if len(elements) * last_s / rates.fails_every > MOST_FAILURES:
                raise InputError(f"reliability.{key} would draw over {MOST_FAILURES:,} failures; raise fails_every")
            yield from drawn(
                part, elements, rates.fails_every, rates.repair, last_s, stream(scenario.seed, f"{key} fail")
            )
