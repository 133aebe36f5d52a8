from typing import Annotated

import numpy as np

from beamloop.models.support.kernels import lean_kernel
from beamloop.models.support.labelled_enum import Code
from beamloop.models.support.tables import Row, copy_of, joined


class Colour(Code):
    RED = 1
    BLUE = 2


class Paint(Row):
    colour: int = Colour.RED
    wet: bool


class Wall(Row):
    paint: Paint
    height_m: float = np.nan
    coats: Annotated[int, np.int8]


class TallWall(Wall):
    ladders: int = 2


@lean_kernel
def repaint(walls):
    for wall in walls:
        wall.paint.colour = Colour.BLUE if wall.coats else wall.paint.colour


def test_rows_begin_with_their_first_values_or_the_given_ones():
    walls = TallWall.table(2, coats=[3, 4])
    assert walls[["paint", "coats", "ladders"]].tolist() == [((1, False), 3, 2), ((1, False), 4, 2)]
    assert np.isnan(walls["height_m"]).all()
    assert walls["coats"].dtype == np.int8


def test_a_kernel_changes_a_table_and_not_its_copies():
    walls = Wall.table(2, coats=[0, 1])
    copy, both = copy_of(walls), joined(walls, walls[:0], walls[1:])
    repaint(walls)
    assert walls["paint"]["colour"].tolist() == [1, 2]
    assert (copy["paint"]["colour"].tolist(), both["coats"].tolist()) == ([1, 1], [0, 1, 1])
