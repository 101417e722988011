"""Times a layer's forward and backward pass, and whole training steps."""

import time
from collections.abc import Callable
from statistics import median

import torch
from threadpoolctl import threadpool_limits
from torch import Tensor, nn


def use_threads(threads: int) -> None:
    """Give torch and every loaded numerical library the same number of threads."""
    torch.set_num_threads(threads)
    threadpool_limits(threads)


def clock() -> Callable[[], float]:
    """With one thread, CPU time, which is the wall time of an idle machine."""
    return time.process_time if torch.get_num_threads() == 1 else time.perf_counter


def median_seconds(step: Callable[[], object], *, budget: float, wall: bool = False) -> float:
    """The median time of as many calls as fit into ``budget`` seconds, and of one at least."""
    now, seconds = time.perf_counter if wall else clock(), []
    while not seconds or sum(seconds) < budget:
        start = now()
        step()
        seconds.append(now() - start)
    return median(seconds)


def time_layer(layer: nn.Module, x: Tensor, *, budget: float, wall: bool = False) -> float:
    """The seconds of a forward and a backward pass, with a new weight each time. Nothing goes first."""
    sources, weights = (x, layer.weight), layer.weight.detach().numpy()
    upstream = x.new_ones(len(x), *layer.neural_network.output_shape)

    def step() -> None:
        weights[0] += 1e-3
        torch.autograd.grad(layer(x), sources, upstream)

    return median_seconds(step, budget=budget, wall=wall)


def time_step(network: nn.Module, x: Tensor, *, budget: float = 1.0, slow: bool = False) -> float:
    """The seconds of forward, backward and Adam. One step goes first, unless ``slow`` and already warm."""
    optimizer = torch.optim.Adam(network.parameters(), lr=1e-3)

    def step() -> None:
        optimizer.zero_grad()
        (network(x) - 1).square().mean().backward()
        optimizer.step()

    if not slow:
        step()
    return median_seconds(step, budget=budget)
