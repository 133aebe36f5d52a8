"""The bundled grid of countries, which `tools/build_countries.py` makes."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..models.geometry.regions import Mask
from ..models.support.arrays import Ints
from ..models.support.errors import InputError, suggest

GRID = Path(__file__).parent / "data" / "countries.npz"
NAME_MARK = "|"


class Countries(NamedTuple):
    grid: Ints
    """Each cell's country, counted from 1; 0 for none."""
    names: list[list[str]]
    """[country]: its two ISO 3166 codes, its usual name, and any others."""

    def number(self, key: str, name: str) -> int:
        numbers = {_plain(each): at for at, names in enumerate(self.names, 1) for each in names if each}
        if _plain(name) in numbers:
            return numbers[_plain(name)]
        known = [each for names in self.names for each in names]
        within = [each for each in known if len(_plain(name)) > 3 and _plain(name) in _plain(each)]
        cure = suggest(name.upper() if len(name) <= 3 else name.title(), within or known)
        if len(cure) > 200:
            cure = 'give an ISO 3166 code such as "KE", a name such as "Kenya", a box or a GeoJSON file'
        raise InputError(f'{key}: "{name}" is no country that beamloop knows; {cure}')

    def region(self, numbers: Iterable[int]) -> Mask:
        return Mask(np.isin(np.arange(256), list(numbers))[self.grid])


@cache
def countries() -> Countries:
    with np.load(GRID) as stored:
        return Countries(stored["grid"], [str(each).split(NAME_MARK) for each in stored["names"]])


def _plain(name: str) -> str:
    return re.sub(r"^the |[^a-z]", "", unicodedata.normalize("NFKD", name.lower().replace("&", "and")))
