"""Greedy choice of anchors by the posterior bound: the DCAPET paper's eq. 7 and Flowchart I.

The flowchart's stop test is printed the wrong way round. Anchors are added while the bound is
above the threshold. Choosing the first two anew at the end is ours.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Indices
from ..estimation.bounds import after_readings, information


@dataclass(frozen=True, eq=False)
class Choice:
    """The predicted bound (2, 2), and the candidates' gradients and detection probabilities.

    `worths` are the shares of their information that obstacles leave.
    """

    prior: Floats
    gradients: Floats
    probabilities: Floats
    unknown_origin: bool = False
    worths: Floats | float = 1.0

    def bounds(self, sets: Indices) -> Floats:
        """The larger of the bounds on x and y, shape (m,), in metres, for `sets` (m, k) (eq. 7)."""
        weights = (self.probabilities * self.worths)[sets]
        gained = information(self.gradients[sets], self.unknown_origin, weights)
        return np.sqrt(
            np.abs(after_readings(self.prior, gained).diagonal(axis1=-2, axis2=-1)).max(axis=-1)
        )

    def best_addition(self, chosen: list[int]) -> tuple[int, float]:
        """The candidate that gives the lowest bound together with `chosen`, and that bound."""
        others = np.setdiff1d(np.arange(len(self.probabilities)), chosen)
        sets = np.column_stack([np.tile(np.array(chosen, int), (len(others), 1)), others])
        bounds = self.bounds(sets)
        return int(others[bounds.argmin()]), float(bounds.min())

    def greedy(self, fewest: int, most: int, threshold: float) -> list[int]:
        """Add the best candidate until the bound is met and `fewest` can be expected to answer."""
        chosen: list[int] = []
        while len(chosen) < min(most, len(self.probabilities)):
            candidate, bound = self.best_addition(chosen)
            chosen.append(candidate)
            if bound <= threshold and self.probabilities[chosen].sum() > fewest - 0.25:
                break
        # The first choices were made knowing least, so each gets a second look.
        for _ in range(min(len(chosen) - 1, 2)):
            chosen = [*chosen[1:], self.best_addition(chosen[1:])[0]]
        return chosen
