"""Notes and progress bars, both kept off standard output."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import partial

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

from qiskit_loadforecast._resources import watching_duration

log = logging.getLogger("qiskit_loadforecast")
"""Notes for the user. The command line prints INFO and above on standard error."""


_quiet = ContextVar("quiet", default=False)
log.addFilter(lambda record: not _quiet.get())


def notes_are_shown() -> bool:
    """Whether work that serves only a note is worth doing."""
    return log.isEnabledFor(logging.INFO) and not _quiet.get()


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back notes and bars, as in a worker among many."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


@contextmanager
def warning_once(*, by_kind: bool) -> Iterator[None]:
    """Where many fits meet the same data, show each warning once, or one of each kind and count the rest."""
    kinds: set[str] = set()
    texts: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        if record.levelno != logging.WARNING:
            return True
        kind = record.msg if by_kind and record.msg != "%s" else record.getMessage()
        new = kind not in kinds
        kinds.add(kind)
        texts.add(record.getMessage())
        return new

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)
        if hidden := len(texts) - len(kinds):
            log.warning("Other fits gave such warnings too. These are not shown: %d in all.", hidden)


@contextmanager
def progress_bar(label: str, total: int, *, at_once: int = 1) -> Iterator[Callable[[str], None]]:
    """Yield ``advance(status)``, which moves a bar by one.

    The bar is drawn only on a terminal. Everywhere, a note says early if the steps will take very long.
    """
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.completed}/{task.total} {task.fields[status]}", markup=False),
        TimeRemainingColumn(),
    )
    hidden = _quiet.get() or not sys.stderr.isatty()
    bar = Progress(
        *columns, console=Console(stderr=True), transient=True, disable=hidden, redirect_stdout=False
    )
    with bar, watching_duration(total, partial(warn_of_duration, label), at_once) as tick:
        task = bar.add_task(label, total=total, status="")

        def advance(status: str) -> None:
            tick()
            bar.update(task, advance=1, status=status)

        yield advance


def building() -> AbstractContextManager[object]:
    """Say so if making a model's circuit is slow, which shows before any step of its fit does."""
    note = "Even building this model is slow, so its fit may take very long. Fewer qubits make it quicker."
    return watching_duration(sys.maxsize, lambda duration: log.warning(note))


def warn_of_duration(label: str, duration: str) -> None:
    log.warning("%s may take %s. To make it quicker, stop it and choose smaller settings.", label, duration)
