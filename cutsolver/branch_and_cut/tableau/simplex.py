"""A small linear program that gains and loses rows, with a bound that rounding cannot falsify.

The tableau only proposes prices for the rows. The bound is their Lagrangian, computed from the
rows themselves, and so holds for any prices (Neumaier and Shcherbina, 2004).
"""

import copy
import math

import numpy as np

from cutsolver.branch_and_cut.tableau.pivoting import OPTIMAL, UNFINISHED, Tableau, optimize
from cutsolver.runtime.arrays import Bools, Floats, Ints

_PERTURBATION = 2e-5
"""Absolute. Each cost is raised by one to two times this, since pivots can cycle among ties."""
_GOLDEN_RATIO = (1 + 5**0.5) / 2
"""Its multiples have fractional parts that are all distinct, and evenly spread."""
_PIVOTS_PER_COLUMN = 20
"""A solve that needs more is taken to have stalled."""
_DRIFT = 1e-7
"""Absolute. A tableau whose activities are off by more is computed anew."""
_SLACK = 1e-3
"""Absolute. A row that is so far from its side is slack."""
_OLDEST = 2
"""Rounds for which a slack row stays. More spare adding it again, and enlarge the tableau."""


class Simplex:
    """Maximises costs . x over 0 <= x <= 1, and rows with an upper side.

    The *variables* are the columns x, and after them the rows' activities. The first rows are the
    `sums`, which lie between 0 and 1 too, and are never dropped.
    """

    def __init__(self, costs: Floats, sums: Floats) -> None:
        self._columns = len(costs)
        self._lasting = len(costs) + len(sums)
        spread = np.arange(len(costs)) * _GOLDEN_RATIO % 1
        self._costs = costs + _PERTURBATION * (1 + spread)
        self._matrix = sums
        self._age = np.zeros(self._lasting, np.int64)
        """At [variable]: for how many rounds that row has been slack."""
        self._tableau = self._first_basis(np.zeros(self._lasting), np.ones(self._lasting))
        self.is_optimal = False
        """Whether the last solve ran to an optimum."""
        self.bound = math.inf
        """What the last solve proved. It is -inf if no point meets the rows."""
        self._reduced_costs = self._costs

    @property
    def values(self) -> Floats:
        """Those of the columns, and then those of the sums."""
        return self._tableau.value[: self._lasting].clip(0, 1)

    @property
    def is_free(self) -> Bools:
        """For the same variables, whether they are not fixed."""
        return self._tableau.lower[: self._lasting] < self._tableau.upper[: self._lasting]

    @property
    def may_be_on(self) -> Bools:
        """For each column, whether it is not fixed at 0."""
        return self._tableau.upper[: self._columns] > 0

    @property
    def nbytes(self) -> int:
        return self._matrix.nbytes + self._tableau.entries.nbytes

    def copy(self) -> "Simplex":
        """One that can change by itself. Only the tableau is ever changed in place."""
        other = copy.copy(self)
        other._tableau = Tableau._make(array.copy() for array in self._tableau)
        return other

    def fix(self, variables: Ints | int, value: int) -> None:
        """Fix columns or sums at 0 or 1."""
        self._tableau.lower[variables] = self._tableau.upper[variables] = value

    def add_rows(self, matrix: Floats, upper: Floats) -> None:
        """Add the rows matrix . x <= upper."""
        old = self._tableau
        variables = len(old.value) + np.arange(len(upper))
        self._matrix = np.concatenate((self._matrix, matrix))
        self._age = np.concatenate((self._age, np.zeros(len(upper), np.int64)))
        self._tableau = old._replace(
            entries=np.concatenate((old.entries, self._over_nonbasics(matrix))),
            basic=np.concatenate((old.basic, variables)),
            value=np.concatenate((old.value, matrix @ old.value[: self._columns])),
            lower=np.concatenate((old.lower, np.full(len(upper), -np.inf))),
            upper=np.concatenate((old.upper, upper)),
        )

    def drop_slack_rows(self) -> None:
        """End a round, and drop the rows that have been slack for some rounds."""
        old = self._tableau
        is_slack = old.value < old.upper - _SLACK
        is_slack[: self._lasting] = False
        is_slack[old.nonbasic] = False
        age = np.where(is_slack, self._age + 1, 0)
        stays = age <= _OLDEST
        self._age = age[stays]
        new_number = stays.cumsum() - 1
        row_stays = stays[old.basic]
        self._matrix = self._matrix[stays[self._columns :]]
        self._tableau = old._replace(
            entries=old.entries[row_stays],
            basic=new_number[old.basic[row_stays]],
            nonbasic=new_number[old.nonbasic],
            value=old.value[stays],
            lower=old.lower[stays],
            upper=old.upper[stays],
        )

    def solve(self, cutoff: float = -math.inf) -> None:
        """Solve from the last basis, or stop once the objective has fallen to `cutoff`."""
        most_pivots = _PIVOTS_PER_COLUMN * self._columns
        ending = optimize(self._tableau, cutoff, most_pivots)
        if self._has_drifted():
            self._tableau = self._first_basis(self._tableau.lower, self._tableau.upper)
            ending = optimize(self._tableau, cutoff, most_pivots)
        self.is_optimal = ending == OPTIMAL
        self.bound, self._reduced_costs = self._lagrangian(self._costs, self._tableau.reduced_cost)
        if ending not in (OPTIMAL, UNFINISHED) and self._is_out_of_reach(ending):
            self.bound = -math.inf

    def estimate(self, cutoff: float, pivots: int) -> float:
        """The objective after a few pivots, or `cutoff` if that is higher. It proves nothing."""
        tableau = self._tableau
        if optimize(tableau, cutoff, pivots) not in (OPTIMAL, UNFINISHED):
            return cutoff
        return max(cutoff, float(tableau.reduced_cost @ tableau.value[tableau.nonbasic]))

    def fix_by_reduced_costs(self, cutoff: float) -> None:
        """Fix each column whose move to its other end would take the bound to `cutoff`."""
        lower = self._tableau.lower[: self._columns]
        upper = self._tableau.upper[: self._columns]
        decided = (self.bound - np.abs(self._reduced_costs) <= cutoff) & (lower < upper)
        lower[decided] = upper[decided] = self._reduced_costs[decided] > 0

    def _first_basis(self, lower: Floats, upper: Floats) -> Tableau:
        """The basis of the rows' activities, with each column at the end that its cost favours."""
        columns = self._columns
        x = np.where(self._costs > 0, upper[:columns], lower[:columns])
        return Tableau(
            entries=self._matrix.copy(),
            reduced_cost=self._costs.copy(),
            basic=np.arange(columns, len(lower)),
            nonbasic=np.arange(columns),
            value=np.concatenate((x, self._matrix @ x)),
            lower=lower,
            upper=upper,
            scratch=np.empty(columns),
        )

    def _over_nonbasics(self, matrix: Floats) -> Floats:
        """Linear forms in x, as forms in the nonbasic variables."""
        tableau = self._tableau
        rows = np.flatnonzero(tableau.basic < self._columns)
        forms: Floats = matrix[:, tableau.basic[rows]] @ tableau.entries[rows]
        places = np.flatnonzero(tableau.nonbasic < self._columns)
        forms[:, places] += matrix[:, tableau.nonbasic[places]]
        return forms

    def _has_drifted(self) -> bool:
        value = self._tableau.value
        error = self._matrix @ value[: self._columns] - value[self._columns :]
        return not np.abs(error).max(initial=0) <= _DRIFT

    def _lagrangian(self, objective: Floats, form: Floats) -> tuple[float, Floats]:
        """A proved upper bound on objective . x, and the columns' reduced costs behind it.

        `form` is the objective over the nonbasic variables, and gives the rows their prices.
        """
        tableau = self._tableau
        columns = self._columns
        slope = np.zeros(len(tableau.value))
        slope[tableau.nonbasic] = form
        # A row with no lower side can have no negative price.
        slope[self._lasting :] = np.maximum(slope[self._lasting :], 0)
        prices = slope[columns:]
        slope[:columns] = objective - prices @ self._matrix
        best_end = np.where(slope < 0, tableau.lower, tableau.upper)

        size = np.abs(slope) @ np.abs(best_end) + np.abs(objective).sum()
        size += (np.abs(prices) @ np.abs(self._matrix)).sum()
        rounding = 2 * len(slope) * math.ulp(1) * size
        return float(slope @ best_end + rounding), slope[:columns]

    def _is_out_of_reach(self, row: int) -> bool:
        """Whether it is proved that the variable of this row cannot come within its bounds."""
        tableau = self._tableau
        variable = tableau.basic[row]
        if variable < self._columns:
            in_x = np.zeros(self._columns)
            in_x[variable] = 1
        else:
            in_x = self._matrix[variable - self._columns]
        if tableau.value[variable] < tableau.lower[variable]:
            highest, _ = self._lagrangian(in_x, tableau.entries[row])
            return bool(highest < tableau.lower[variable])
        minus_lowest, _ = self._lagrangian(-in_x, -tableau.entries[row])
        return bool(-minus_lowest > tableau.upper[variable])
