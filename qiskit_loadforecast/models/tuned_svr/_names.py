"""The names of the tuned SVRs, and their paper's settings."""

from qiskit_loadforecast.models._spec import RAW_INPUTS, ModelSpec

# Lee and Lin (2017) do not say how many lags they use. Their only trigger of chaos is the spread of errors.
_PAPER = {**RAW_INPUTS, "lags": 7, "fading": False, "population": 200, "epochs": 500, "patience": None}

_SEARCHES = {
    "cqga": "a chaotic quantum genetic algorithm (Lee and Lin 2017)",
    "qga": "a quantum genetic algorithm",
    "cqpso": "a chaotic quantum particle swarm",
    "qpso": "a quantum particle swarm",
    "cqts": "a chaotic quantum tabu search",
    "qts": "a quantum tabu search",
}

SPECS = {
    f"svr-{method}": ModelSpec(
        "tuned_svr.TunedSVRRegressor",
        summary=f"SVR tuned by {search}.",
        defaults={"method": method},
        paper=_PAPER,
    )
    for method, search in _SEARCHES.items()
}
