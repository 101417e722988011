"""Groups of steps ahead that are alike enough to share what is learned for them."""

import numpy as np

from qiskit_loadforecast._typing import Array

_FIRST = (1, 2, 3, 4, 6, 9)
_SEASONS = (1 / 8, 1 / 4, 1 / 2, 3 / 4, 1, 4 / 3, 5 / 3, 2, 3, 4, 5, 7, 14)

BLENDED_DAYS = 2.1
"""The longest horizon that all members of a blend forecast. It ends tomorrow, even if the clocks change."""


def lead_groups(horizon: int, season: int | None) -> list[Array]:
    """The steps ahead, from 1, in groups that grow longer and do not cross the end of the first seasons."""
    starts = {*_FIRST, *(round(share * (season or 24)) + 1 for share in _SEASONS)}
    return np.split(
        np.arange(1, horizon + 1), [start - 1 for start in sorted(starts) if 1 < start <= horizon]
    )
