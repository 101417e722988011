"""The names of the networks, and their papers' settings."""

from typing import Any

from qiskit_loadforecast.models._spec import ModelSpec

# Habibi et al. (2025) give the sizes and the scaling, but no optimiser and no activation.
_QCANN_PAPER = {
    "lags": 5,
    "n_qubits": 10,
    "hidden_size": 3,
    "ridge_path": False,
    "relative": False,
    "calendar": False,
    "scale_range": (-1, 1),
    "standardize": False,
    "optimizer": "lbfgs",
    "loss": "mse",
    "epochs": 60,
    "validation": 0.1,
}

# Jeong, Do and Hwang (2024), section 4. They name no scaling; we take min-max.
_RECURRENT_PAPER: dict[str, Any] = {
    "lags": 24,
    "time_steps": None,
    "hidden_size": 32,
    "epochs": 30,
    "epoch_size": None,
    "batch_size": 1,
    "learning_rate": 0.001,
    "schedule": "constant",
    "weight_decay": 0.0,
    "loss": "mse",
    "patience": None,
    "refit": False,
    "validation": 0.0,
    "relative": False,
    "scale_range": (0, 1),
    "standardize": False,
    "calendar": False,
    "clean": False,
}

SPECS: dict[str, ModelSpec] = {
    "qcann": ModelSpec(
        "networks.QCANNRegressor",
        summary="Q/C-ANN: a dense network with a layer of qubits (Habibi et al. 2025).",
        paper=_QCANN_PAPER,
    ),
    "hqgru": ModelSpec(
        "networks.HQGRURegressor",
        summary="HQGRU: a GRU with a circuit in each gate (Jeong, Do and Hwang 2024).",
        paper={**_RECURRENT_PAPER, "candidate_input": False},
    ),
    "lqlstm": ModelSpec(
        "networks.LQLSTMRegressor",
        summary="L-QLSTM: an LSTM with a circuit in each gate (Cao et al. 2023).",
        paper=_RECURRENT_PAPER,
    ),
    "gru": ModelSpec("networks.GRURegressor", summary="A classical GRU.", paper=_RECURRENT_PAPER),
    "lstm": ModelSpec("networks.LSTMRegressor", summary="A classical LSTM.", paper=_RECURRENT_PAPER),
    "mlp": ModelSpec("networks.MLPRegressor", summary="A classical multilayer perceptron."),
}
