"""Finds the numbers in a model that a solver would drop or misread, and says where they are."""

import warnings

import numpy as np

from ...models.support.errors import InputWarning
from .errors import BadModel
from .model import Matrices, Model

INFINITE = 1e20
"""Both solvers take a bound or a limit of this size for infinity."""
NEGLIGIBLE = 1e-9
"""HiGHS takes a coefficient of this size for 0."""
TOLERANCE = 1e-6
"""By which a solution may miss a constraint."""


def check_numbers(model: Model, matrices: Matrices, largest_coefficient: float) -> None:
    rows, size = matrices.rows, np.abs(matrices.rows.data)

    def variable(index: int) -> str:
        return f"variable {index}"

    def constraint(row: int) -> str:
        families = (f'constraint {row - own.start} of "{name}"' for name, own in model.families.items() if row in own)
        return next(families, f"constraint {row}")

    def term(entry: int) -> str:
        return constraint(int(np.searchsorted(rows.indptr, entry, side="right")) - 1)

    # Each test is written so that NaN fails it.
    for what, values, usable, place, wanted in (
        ("a cost", matrices.cost, np.abs(matrices.cost) < INFINITE, variable, f"smaller in size than {INFINITE:g}"),
        ("a lower bound", matrices.lower, matrices.lower < INFINITE, variable, f"below {INFINITE:g}"),
        ("an upper bound", matrices.upper, matrices.upper > -INFINITE, variable, f"above {-INFINITE:g}"),
        ("a lower limit", matrices.row_lower, matrices.row_lower < INFINITE, constraint, f"below {INFINITE:g}"),
        ("an upper limit", matrices.row_upper, matrices.row_upper > -INFINITE, constraint, f"above {-INFINITE:g}"),
        ("a coefficient", rows.data, size < largest_coefficient, term, f"smaller in size than {largest_coefficient:g}"),
    ):
        if not usable.all():
            first = int(usable.argmin())
            raise BadModel(
                f"{model.name} cannot be solved: {place(first)} has {what} of {values[first]:g}, where the solver "
                f"needs a number {wanted}; look for an extreme or missing value among the inputs"
            )
    tiny = np.flatnonzero(size <= NEGLIGIBLE)
    reach = np.maximum(np.abs(matrices.lower), np.abs(matrices.upper))[rows.indices[tiny]]
    if len(telling := tiny[size[tiny] * reach > TOLERANCE]):
        message = f"in {model.name}, {term(telling[0])} has a coefficient of {rows.data[telling[0]]:g}"
        warnings.warn(f"{message}, which the solver may take for 0; change its units", InputWarning, stacklevel=3)
