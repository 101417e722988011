"""A recorded step for each time, and then backpropagation through time."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from qiskit_loadforecast._errors import LoadForecastError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.quantum._autograd import is_batched, outside_compiler
from qiskit_loadforecast.quantum.recurrence._operations import Circuit, Outcome
from qiskit_loadforecast.quantum.recurrence._recording import Recording


def replay(recording: Recording, x: Tensor, states: Sequence[Tensor]) -> tuple[Tensor, ...]:
    """The last states, for ``x`` ``(..., time, features)``."""
    parameters = [parameter for step in recording.steps for parameter in step.parameters]
    flat = [x.reshape(-1, *x.shape[-2:]), *[state.reshape(-1, state.shape[-1]) for state in states]]
    last = _Replay.apply(recording, torch.is_grad_enabled(), *flat, *parameters)
    return tuple(new.reshape(old.shape) for new, old in zip(last, states, strict=True))


class _Replay(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, recording: Recording, tracking: bool, *tensors: Tensor) -> tuple[Tensor, ...]:
        x, *states = (_rows_last(tensor) for tensor in tensors[: recording.n_arguments])
        x_tracked, *tracked = (tracking and t.requires_grad for t in tensors[: recording.n_arguments])
        plan = cache(partial(_plan, recording, tracking))
        ctx.recording, ctx.history, ctx.tensors = recording, [], tensors
        ctx.versions = (
            [tensor._version for tensor in tensors] if tracking and not _any_inference(tensors) else None
        )
        with np.errstate(all="ignore"):  # Torch does not warn of overflow either.
            for x_t in x:
                calls, tracked = plan(x_tracked, *tracked)
                values, pullbacks = [x_t, *states], []
                for call, arguments, kept in calls:
                    value, pullback = call(*[values[number] for number in arguments])
                    if kept:
                        pullbacks.append((len(values), pullback, arguments))
                    values.append(value)
                states = [values[number] for number in recording.results]
                ctx.history.append(pullbacks)
        last = tuple(torch.from_numpy(state.T.copy()) for state in states)
        ctx.mark_non_differentiable(*[state for state, flag in zip(last, tracked, strict=True) if not flag])
        ctx.set_materialize_grads(False)
        return last

    @staticmethod
    @outside_compiler
    def backward(ctx: Any, *upstream: Tensor | None) -> tuple[Tensor | None, ...]:
        if torch.is_grad_enabled() or any(is_batched(g) for g in upstream if g is not None):
            return None, None, *_pull_back_in_torch(ctx, upstream)
        recording: Recording = ctx.recording
        by_state = [None if gradient is None else _rows_last(gradient) for gradient in upstream]
        by_time = {}
        trained: list[Any] = [step.call for step in recording.steps if step.parameters]
        try:
            with np.errstate(all="ignore"):
                for time in reversed(range(len(ctx.history))):
                    by_x_t, *by_state = _pull_back(recording, ctx.history[time], by_state)
                    if by_x_t is not None:
                        by_time[time] = by_x_t
        finally:
            by_parameter = [gradient for operation in trained for gradient in operation.collect()]
        by_x = None
        if by_time and ctx.needs_input_grad[2]:
            by_x = torch.zeros(ctx.tensors[0].shape, dtype=recording.dtype)
            by_x.numpy()[:, list(by_time)] = np.array(list(by_time.values())).transpose(2, 0, 1)
        return (
            None,
            None,
            by_x,
            *[g if g is None else torch.from_numpy(g.T.copy()) for g in by_state],
            *by_parameter,
        )


def _rows_last(tensor: Tensor) -> Array:
    array = tensor.numpy(force=True)
    return array.transpose(*range(1, array.ndim), 0).copy()


def _any_inference(tensors: Sequence[Tensor]) -> bool:
    return any(tensor.is_inference() for tensor in tensors)


def _plan(
    recording: Recording, tracking: bool, *arguments: bool
) -> tuple[list[tuple[Callable[..., Outcome], list[int], bool]], list[bool]]:
    """Each call with whether torch would track its result, and that for the new states."""
    tracked, calls = list(arguments), []
    for step in recording.steps:
        wanted = (
            any(tracked[number] for number in step.arguments),
            tracking and any(parameter.requires_grad for parameter in step.parameters),
        )
        tracked.append(any(wanted))
        call = partial(step.call, wanted) if isinstance(step.call, Circuit) else step.call
        calls.append((call, step.arguments, tracked[-1]))
    return calls, [tracked[number] for number in recording.results]


def _pull_back(
    recording: Recording, pullbacks: list[Any], by_result: list[Array | None]
) -> list[Array | None]:
    """From the gradients of one time step's results to those of its arguments; ``None`` stands for zero."""
    totals: list[Any] = [None] * (recording.n_arguments + len(recording.steps))
    for number, gradient in zip(recording.results, by_result, strict=True):
        if gradient is not None:
            totals[number] = gradient if totals[number] is None else totals[number] + gradient
    for result, pullback, arguments in reversed(pullbacks):
        if totals[result] is not None:
            for place, gradient in enumerate(pullback(totals[result])):
                number = arguments[place]
                totals[number] = gradient if totals[number] is None else totals[number] + gradient
    return totals[: recording.n_arguments]


def _pull_back_in_torch(ctx: Any, upstream: Sequence[Tensor | None]) -> list[Tensor | None]:
    """Run the sequence again in torch, for a gradient that is to be differentiated or stands for many."""
    recording: Recording = ctx.recording
    if any(isinstance(step.call, Circuit) and not step.call.is_exact for step in recording.steps):
        raise LoadForecastError(
            "Circuits with shots or on a device give plain first derivatives only. "
            "Leave out create_graph, vectorize and is_grads_batched."
        )
    if ctx.versions is None or ctx.versions != [tensor._version for tensor in ctx.tensors]:
        raise LoadForecastError("A tensor was changed in place since the forward pass. Run that again.")
    with torch.enable_grad():
        sources = [tensor.view_as(tensor) for tensor in ctx.tensors]  # Apart, even if one is given twice.
        x, *states = sources[: recording.n_arguments]
        for x_t in x.unbind(1):
            values, parameters = [x_t, *states], iter(sources[recording.n_arguments :])
            for step in recording.steps:
                own = [next(parameters) for _ in step.parameters]
                values.append(step.twin(*[values[number] for number in step.arguments], *own))
            states = [values[number] for number in recording.results]
    used = [(state, g) for state, g in zip(states, upstream, strict=True) if g is not None]
    gradients = iter(
        torch.autograd.grad(
            [state for state, _ in used],
            [source for source in sources if source.requires_grad],
            [gradient for _, gradient in used],
            create_graph=torch.is_grad_enabled(),
            allow_unused=True,
        )
    )
    return [next(gradients) if source.requires_grad else None for source in sources]
