"""The forecasts that need no training, against which every other is judged."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from qiskit_loadforecast._errors import InputError, check_count
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models._contract import WindowRegressor

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor


@dataclass(kw_only=True, eq=False, repr=False)
class NaiveRegressor(WindowRegressor):
    """Repeats the last ``season`` values, by the local clock. With the default, that is the last value."""

    _learns: ClassVar[bool] = False

    season: int = 1

    def _fit(self, windows: Windows, y: Array) -> None:
        if check_count("season", self.season) > windows.lags:
            raise InputError(f"A season of {self.season} steps needs as many lags, not {windows.lags}.")

    def _predict(self, windows: Windows, executor: "Executor | None") -> Array:
        if self.season == 1:
            return windows.scaled(windows.history[windows.rows, -1:, 0]).repeat(windows.horizon, axis=1)
        return windows.same_time(self.season)

    def _state(self) -> dict[str, Array]:
        return {}

    def _restore(self, state: Mapping[str, Array]) -> None:
        """Nothing was learned."""
