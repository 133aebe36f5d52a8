"""The ways in which a solve can give no answer. They are the same for both solvers."""

from ...models.support.errors import InputError


class BadModel(InputError):
    """The model holds a number that the solver cannot take, so it was not solved."""


class NoSolution(InputError):
    """The solver ended with no answer. If this is none of the kinds below, the solver itself gave up."""


class Infeasible(NoSolution):
    """No values meet all the constraints."""


class Unbounded(NoSolution):
    """Some values meet the constraints, and the objective can be made as low as you like."""


class LimitReached(NoSolution):
    """The time or the nodes ran out before any solution was found. There may be one."""
