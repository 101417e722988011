"""The forecasts that need no training, against which every other is judged."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from sklearn.utils import Tags

from qiskit_loadforecast._errors import InputError, check_count
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models._contract import WindowRegressor

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor


@dataclass(kw_only=True, eq=False, repr=False)
class NaiveRegressor(WindowRegressor):
    """Repeats the last season, by the local clock.

    Args:
        season: The length of the season, in steps; 1 repeats the last value. In a forecaster, ``None``
            chooses it by the data's step.
    """

    learns: ClassVar[bool] = False

    season: int = 1

    def fit_windows(self, windows: Windows, y: Array, executor: "Executor | None") -> None:
        if check_count("season", self.season) > windows.lags:
            raise InputError(f"A season of {self.season} steps needs as many lags, not {windows.lags}.")

    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        if self.season == 1:
            return windows.scaled(windows.history[windows.rows, -1:, 0]).repeat(windows.horizon, axis=1)
        return windows.same_time(self.season)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True  # It never looks at y.
        return tags
