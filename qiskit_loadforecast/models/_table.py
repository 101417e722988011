"""The table of model names."""

from qiskit_loadforecast.models import baselines, local, networks, tuned_svr
from qiskit_loadforecast.models._spec import ModelSpec

MODELS: dict[str, ModelSpec] = {
    "hybrid": ModelSpec("blends.HybridRegressor"),
    "profile": ModelSpec("profile.ProfileRegressor"),
    "pretrained": ModelSpec("pretrained.PretrainedRegressor", memory=1),
    "pooled": ModelSpec("pretrained.PooledRegressor", memory=1),
    **networks.SPECS,
    **local.SPECS,
    **tuned_svr.SPECS,
    **baselines.SPECS,
    "reservoir": ModelSpec("_reservoir.ReservoirRegressor", without_circuit="linear"),
    "qkernel": ModelSpec("_kernel.QuantumKernelRegressor", without_circuit="linear"),
    "auto": ModelSpec("blends.AutoRegressor"),
}

SUMMARIES = {
    "hybrid": "The default. A blend of profile, qcann, and pretrained or seasonal.",
    "profile": "Q/C-ANN on the calendar and the weather, corrected by its recent errors.",
    "pretrained": "A Q/C-ANN that ships trained. It forecasts from a few days of history.",
    "pooled": "The pretrained network, trained further. One model serves many meters.",
    "qcann": "Q/C-ANN: a dense network with a layer of qubits (Habibi et al. 2025).",
    "hqgru": "HQGRU: a GRU with a circuit in each gate (Jeong, Do and Hwang 2024).",
    "lqlstm": "L-QLSTM: an LSTM with a circuit in each gate (Cao et al. 2023).",
    "gru": "A classical GRU.",
    "lstm": "A classical LSTM.",
    "mlp": "A classical multilayer perceptron.",
    "qcnn": "Quantum-inspired and chaotic neurons, trained on similar moments (Zhang 2017).",
    "qnn": "Like qcnn, with quantum-inspired neurons only.",
    "chaotic": "Like qcnn, with chaotic neurons only.",
    "svr-cqga": "SVR tuned by a chaotic quantum genetic algorithm (Lee and Lin 2017).",
    "svr-qga": "SVR tuned by a quantum genetic algorithm.",
    "svr-cqpso": "SVR tuned by a chaotic quantum particle swarm.",
    "svr-qpso": "SVR tuned by a quantum particle swarm.",
    "svr-cqts": "SVR tuned by a chaotic quantum tabu search.",
    "svr-qts": "SVR tuned by a quantum tabu search.",
    "naive": "Repeats the last value.",
    "seasonal-naive": "Repeats the last day; the last week for daily data, the last year for monthly.",
    "seasonal": "A yearly shape and a damped trend, for weeks, months and years.",
    "linear": "Ridge regression on the recent values, the calendar and the covariates.",
    "svr": "Support vector regression with a Gaussian kernel.",
    "tree": "One decision tree.",
    "gbm": "Gradient-boosted trees that correct a ridge regression.",
    "reservoir": "A fixed circuit with a linear read-out. Its fit is one round on a device.",
    "qkernel": "A projected quantum kernel. Its fit is one round on a device.",
    "auto": "The default blend with classical models added. It is slower to fit.",
}
"""What ``qlf models`` and the reference say of each."""
