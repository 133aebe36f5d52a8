"""What happens to the world, whatever the policies do."""

import warnings
from dataclasses import replace

from ..models.arrays import NONE, Ints
from ..models.errors import InputWarning, some_of
from ..models.sky import Sky
from ..models.weather import FadeSeries, Weather, WeatherModel
from ..scenarios import Scenario
from ..scenarios.fade_series import GivenFades


class Environment:
    def __init__(self, scenario: Scenario, given: GivenFades, sky: Sky, beam: Ints, station: Ints) -> None:
        """`beam` is each location's, and `station` each candidate's; -1 for none."""
        model, radio = (
            WeatherModel(scenario.weather.model, scenario.weather.availability, scenario.seed),
            sky.world.radio,
        )
        over_beams = [FadeSeries(beam[site], *series) for site, *series in given.locations]
        over_stations = [FadeSeries(station[site], *series) for site, *series in given.candidates]
        if unused := [sky.world.candidates.name[each.site] for each in given.candidates if station[each.site] == NONE]:
            message = f"{scenario.weather.file}: no station was built at {some_of(unused)}, so those fades do nothing"
            warnings.warn(message, InputWarning, stacklevel=2)
        self._beam_weather = Weather(model, sky.beams, radio.user_link, over_beams)
        self._station_weather = Weather(model, sky.stations, radio.feeder_link, over_stations)

    def advance(self, sky: Sky, time_s: float) -> Sky:
        return replace(
            sky.at(time_s), beam_fades=self._beam_weather.at(time_s), station_fades=self._station_weather.at(time_s)
        )
