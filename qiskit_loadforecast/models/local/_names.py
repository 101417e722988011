"""The names of the local models, and their paper's settings."""

from qiskit_loadforecast.models._spec import RAW_INPUTS, ModelSpec

# Zhang (2017) does not give the size of the genetic algorithm. With 100 it tries as many sets of weights as
# back-propagation takes steps.
_PAPER = {**RAW_INPUTS, "lags": 7, "match": "point", "scaling": "global", "population": 100}

_NETWORKS = {
    "qcnn": ("Quantum", "Quantum-inspired and chaotic neurons, trained on similar moments (Zhang 2017)."),
    "qnn": ("Quantum", "Like qcnn, with quantum-inspired neurons only."),
    "chaotic": ("Classical", "Like qcnn, with chaotic neurons only."),
}

SPECS = {
    name: ModelSpec(
        f"local.{kind}LocalRegressor",
        summary=summary,
        memory="day",
        defaults={"network": name, "relative": False},
        paper=_PAPER,
    )
    for name, (kind, summary) in _NETWORKS.items()
}
