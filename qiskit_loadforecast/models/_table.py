"""The table of model names."""

from qiskit_loadforecast.models import baselines, local, networks, tuned_svr
from qiskit_loadforecast.models._spec import ModelSpec

MODELS: dict[str, ModelSpec] = {
    "hybrid": ModelSpec(
        "blends.HybridRegressor",
        summary="The default. A blend of profile, qcann, and pretrained or seasonal.",
    ),
    "profile": ModelSpec(
        "profile.ProfileRegressor",
        summary="Q/C-ANN on the calendar and the weather, corrected by its recent errors.",
    ),
    "pretrained": ModelSpec(
        "pretrained.PretrainedRegressor",
        summary="A Q/C-ANN that ships trained. It forecasts from a few days of history.",
        memory=1,
    ),
    "pooled": ModelSpec(
        "pretrained.PooledRegressor",
        summary="The pretrained network, trained further. One model serves many meters.",
        memory=1,
    ),
    **networks.SPECS,
    **local.SPECS,
    **tuned_svr.SPECS,
    **baselines.SPECS,
    "reservoir": ModelSpec(
        "_reservoir.ReservoirRegressor",
        summary="A fixed circuit with a linear read-out. Its fit is one round on a device.",
        without_circuit="linear",
    ),
    "qkernel": ModelSpec(
        "_kernel.QuantumKernelRegressor",
        summary="A projected quantum kernel. Its fit is one round on a device.",
        without_circuit="linear",
    ),
    "auto": ModelSpec(
        "blends.AutoRegressor", summary="The default blend with classical models added. It is slower to fit."
    ),
}
