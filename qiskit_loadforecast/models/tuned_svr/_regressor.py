"""SVR whose three parameters are chosen by a quantum-inspired search (Lee and Lin, 2017)."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from qiskit_loadforecast._errors import InputError, check_choice, check_count, check_number
from qiskit_loadforecast._resources import check_memory
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models._contract import CLASSICAL, Split, WindowRegressor
from qiskit_loadforecast.models.baselines import KernelMachine
from qiskit_loadforecast.models.tuned_svr._objective import ValidationMAPE, draw_rows, kernel_inputs, units_of
from qiskit_loadforecast.optimize import OPTIONS, minimize

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor

_BYTES_A_GENE = 64
_RESOLUTION = 2**-9
"""Parameters closer than this share of their logarithmic range, about 2%, count as one candidate."""


@dataclass(kw_only=True, eq=False, repr=False)
class TunedSVRRegressor(WindowRegressor):
    """One Gaussian-kernel SVR for each step ahead, with ``(sigma, C, epsilon)`` chosen on validation MAPE.

    The search is on a logarithmic scale. The SVRs are then fitted on the validation windows too.

    Args:
        method: The search: one of ``optimize.METHODS``.
        population: Candidates in a generation.
        epochs: Generations of the search.
        holdout: The last windows, on which candidates are judged: a share of all, or their number.
        refit_every: Roll the training windows forward, and fit again, after this many validation windows.
            ``None`` fits each candidate once.
        fading: Weigh the lags down with their age, and add the changes seen a day and a week earlier.
        sigma_range: The range of the kernel's width, in units of the windows' typical distance from their
            mean.
        C_range: The range of the cost, in standard deviations of the target.
        epsilon_range: The range of the tube's half-width, in standard deviations of the target.
        max_iter: The most iterations of the solver for one fit.
        search_windows: The search trains on a random sample of at most so many windows.
        max_windows: The final fit takes a random sample of at most so many windows.
        qubits: Qubits in each of the three genes, for the searches that have qubits.
        crossover: The probability that two chromosomes are crossed.
        mutation: The probability of a mutation.
        threshold: A chaotic search calls the cat map when the spread of the errors falls below this.
        patience: It also does so after this many generations without progress; ``None`` never.
        observe_on: The name of a backend on which to observe the chromosomes.
        n_jobs: Threads that evaluate a generation.
        seed: For the search and the samples.

    Attributes:
        parameters_: The chosen ``sigma``, ``C`` and ``epsilon``, in the units of their ranges.
        history_: The lowest validation MAPE, in percent, after each generation.
        n_iter_: How many generations there were.
    """

    method: str = "cqga"
    population: int = 20
    epochs: int = 20
    holdout: float | int = 0.15
    refit_every: int | None = None
    fading: bool = True
    sigma_range: tuple[float, float] = (0.1, 30.0)
    C_range: tuple[float, float] = (0.1, 1000.0)
    epsilon_range: tuple[float, float] = (0.001, 1.0)
    max_iter: int = 10_000
    search_windows: int = 1000
    max_windows: int = 2500
    qubits: int = 40
    crossover: float = 0.5
    mutation: float = 0.1
    threshold: float = 0.001
    patience: int | None = 2
    observe_on: str | None = None
    n_jobs: int | None = None
    seed: int = 0

    def fit_windows(self, windows: Windows, y: Array, executor: "Executor | None") -> None:
        self._search(windows, y)
        self._fit_machine(windows, y)

    def fit_held_out(self, windows: Windows, y: Array, split: Split, executor: "Executor | None") -> Array:
        # Search once. The probe's errors are slightly low where the search judged on the same windows.
        self._search(windows, y)
        held_out = y[:0]
        if len(split.probe):
            self._fit_machine(windows[split.train], y[split.train])
            held_out = self.predict_windows(windows[split.probe], None)
        self._fit_machine(windows, y)
        return held_out

    def _objective(self, windows: Windows, y: Array) -> ValidationMAPE:
        if isinstance(self.holdout, float) and 0 < self.holdout < 1:
            share = self.holdout
        else:
            share = check_count("holdout, unless a share between 0 and 1,", self.holdout) / len(y)
        split = Split.chronological(len(y), y.shape[1], share)
        if not len(split.valid):
            raise InputError(
                f"The training windows (n_samples={len(y)}) are too few to hold out {self.holdout} for the "
                "search. Give more data, lower holdout, the lags or the horizon, or choose the model svr."
            )
        return ValidationMAPE(
            windows,
            y,
            split,
            fading=self.fading,
            max_windows=check_count("search_windows", self.search_windows, minimum=2),
            refit_every=None if self.refit_every is None else check_count("refit_every", self.refit_every),
            max_iter=check_count("max_iter", self.max_iter),
            seed=check_count("seed", self.seed, minimum=0),
        )

    def _bounds(self) -> Array:
        bounds = []
        for name in ("sigma_range", "C_range", "epsilon_range"):
            ends: Any = getattr(self, name)
            if np.shape(ends) != (2,):
                raise InputError(f"{name} must be two rising numbers such as (0.1, 10), not {ends!r}.")
            low = check_number(f"The start of {name}", ends[0], 1e-12)
            bounds.append((low, check_number(f"The end of {name}", ends[1], low)))
        return np.log10(bounds)

    def _search(self, windows: Windows, y: Array) -> None:
        check_count("max_windows", self.max_windows, minimum=2)
        options = OPTIONS[check_choice("method", self.method, OPTIONS)]
        genes = check_count("population", self.population) * 3 * check_count("qubits", self.qubits)
        check_memory(_BYTES_A_GENE * genes, "population or qubits")
        with _quiet_solver():
            result = minimize(
                self._objective(windows, y),
                self._bounds(),
                method=self.method,
                population=self.population,
                generations=check_count("epochs", self.epochs),
                seed=self.seed,
                resolution=_RESOLUTION,
                n_jobs=self.n_jobs,
                backend=self.observe_on,
                **{name: value for name, value in self.get_params().items() if name in options},
            )
        self._keep(10**result.x, result.history)

    def _keep(self, parameters: Array, history: Array) -> None:
        self.parameters_ = dict(zip(("sigma", "C", "epsilon"), parameters.tolist(), strict=True))
        self.history_, self.n_iter_ = history, len(history)

    def _fit_machine(self, windows: Windows, y: Array) -> None:
        rows = draw_rows(np.arange(len(y)), self.max_windows, self.seed)
        X = kernel_inputs(windows[rows], fading=self.fading)
        sigma, C, epsilon = np.array(list(self.parameters_.values())) * units_of(X, y[rows])
        # The cap grows with the sample, so that the fit is as far along as those that the search judged.
        max_iter = round(self.max_iter * max(len(rows) / self.search_windows, 1))
        with _quiet_solver():
            self.machine_ = KernelMachine.fit(
                X, y[rows], sigma=sigma, C=C, epsilon=epsilon, max_iter=max_iter
            )

    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        inputs = (kernel_inputs(chunk, fading=self.fading) for chunk in windows.chunks(2048))
        return np.vstack([self.machine_.predict(X) for X in inputs])

    def get_state(self) -> dict[str, Array]:
        parameters = np.array(list(self.parameters_.values()))
        return {**self.machine_.state(), "parameters": parameters, "history": self.history_}

    def set_state(self, state: Mapping[str, Array]) -> None:
        self.machine_ = KernelMachine.restore(state)
        self._keep(state["parameters"], state["history"])

    def backend_name(self, executor: "Executor | None") -> str:
        # The forecast needs no circuit, but the search that chose its parameters may have run some.
        return (
            CLASSICAL if self.observe_on is None else str(getattr(self.observe_on, "name", self.observe_on))
        )

    def summary(self) -> str:
        chosen = ", ".join(f"{name} = {value:.3g}" for name, value in self.parameters_.items())
        where = f", observing on {self.observe_on}" if self.observe_on else ""
        return f"{self.method.upper()} chose {chosen} (validation MAPE {self.history_[-1]:.2f}%{where})."


@contextmanager
def _quiet_solver() -> Iterator[None]:
    """The solver is stopped early on purpose."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield
