"""Runs a recurrent cell over whole sequences, as one operation of torch."""

from typing import Any

import numpy as np
import torch
from torch.nn.modules import module as torch_module

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.quantum._layer import PRECISIONS, refuse_second_derivatives
from qiskit_loadforecast.quantum.recurrence._recording import Recording, record

_HOOKS = ("forward_hooks", "forward_pre_hooks", "backward_hooks", "backward_pre_hooks")


def unroll(cell: Any, x: torch.Tensor, *states: torch.Tensor) -> tuple[torch.Tensor, ...]:
    """Apply ``cell.step(x_t, *states)``, which returns the new states, along the time axis of ``x``.

    Beside a small circuit, torch's cost for each operation would take most of the time. So ``step`` is
    called once with symbols, and what it did is replayed in NumPy for every time step. It must therefore do
    the same each time, and have no side effects. It can be recorded if it uses only quantum layers, linear
    layers, ``+``, ``-``, ``*``, division by a number, ``torch.sigmoid``, ``tanh``, ``atan`` and ``lerp``,
    and ``torch.cat`` and ``.chunk`` with ``dim=-1``. Any other cell, or one with hooks, runs in a plain
    loop with the same result.

    Args:
        cell: A torch module with the method ``step``.
        x: ``(..., time, features)``.
        *states: Each ``(..., size)``: the states before the first time step.

    Returns:
        The states after the last time step.
    """
    if x.dim() < 2 or not states or any(state.shape[:-1] != x.shape[:-2] for state in states):
        raise InputError(
            "unroll takes sequences (batch, time, features) and one or more states (batch, size), but got "
            f"the shapes {[tuple(tensor.shape) for tensor in (x, *states)]}."
        )
    recording = None
    if x.numel() and x.dtype in PRECISIONS and all(t.is_cpu and t.dtype == x.dtype for t in (x, *states)):
        widths = [tensor.shape[-1] for tensor in (x, *states)]
        recording = None if _has_hooks(cell) else record(cell.step, widths, x.dtype)
    if recording is None:
        for x_t in x.unbind(-2):
            returned = cell.step(x_t, *states)
            states = returned if isinstance(returned, tuple) else (returned,)
        return states
    parameters = [parameter for operation in recording.trainable() for parameter in operation.parameters]
    flat = [x.reshape(-1, *x.shape[-2:]), *[state.reshape(-1, state.shape[-1]) for state in states]]
    last = _Replay.apply(recording, torch.is_grad_enabled(), *flat, *parameters)
    return tuple(new.reshape(old.shape) for new, old in zip(last, states, strict=True))


def _has_hooks(cell: torch.nn.Module) -> bool:
    return any(getattr(torch_module, f"_global_{kind}") for kind in _HOOKS) or any(
        getattr(module, f"_{kind}") for module in cell.modules() if module is not cell for kind in _HOOKS
    )


class _Replay(torch.autograd.Function):
    """The recorded step for each time, and then backpropagation through time."""

    @staticmethod
    def forward(
        ctx: Any, recording: Recording, keep: bool, *tensors: torch.Tensor
    ) -> tuple[torch.Tensor, ...]:
        x, *states = (tensor.numpy(force=True).copy() for tensor in tensors[: recording.n_arguments])
        ctx.recording, ctx.history, ctx.x = recording, [], x
        with np.errstate(all="ignore"):  # Torch does not warn of overflow either.
            for x_t in x.swapaxes(0, 1):
                values, pullbacks = [x_t, *states], []
                for call, arguments in recording.steps:
                    value, pullback = call(*[values[number] for number in arguments])
                    values.append(value)
                    pullbacks.append(pullback)
                states = [values[number] for number in recording.results]
                if keep:
                    ctx.history.append(pullbacks)
        return tuple(torch.from_numpy(state.copy()) for state in states)

    @staticmethod
    def backward(ctx: Any, *upstream: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        refuse_second_derivatives()
        recording: Recording = ctx.recording
        by_state: list[Array | None] = [gradient.numpy(force=True).copy() for gradient in upstream]
        by_x = np.zeros_like(ctx.x)
        try:
            with np.errstate(all="ignore"):
                for time in reversed(range(len(ctx.history))):
                    by_x_t, *by_state = _pull_back(recording, ctx.history[time], by_state)
                    if by_x_t is not None:
                        by_x[:, time] = by_x_t
        finally:
            by_parameter = [
                gradient for operation in recording.trainable() for gradient in operation.collect()
            ]
        by_argument = [None if g is None else torch.from_numpy(g.copy()) for g in (by_x, *by_state)]
        return None, None, *by_argument, *by_parameter


def _pull_back(
    recording: Recording, pullbacks: list[Any], by_result: list[Array | None]
) -> list[Array | None]:
    """From the gradients of one time step's results to those of its arguments; ``None`` stands for zero."""
    totals: list[Array | None] = [None] * (recording.n_arguments + len(pullbacks))

    def add(numbers: list[int], gradients: Any) -> None:
        for number, gradient in zip(numbers, gradients, strict=True):
            if gradient is not None:
                earlier = totals[number]
                totals[number] = gradient if earlier is None else earlier + gradient

    add(recording.results, by_result)
    for (_, arguments), pullback in zip(reversed(recording.steps), reversed(pullbacks), strict=True):
        if (gradient := totals.pop()) is not None:
            add(arguments, pullback(gradient))
    return totals
