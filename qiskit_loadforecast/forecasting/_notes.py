"""Warnings that are kept: for a result to carry, or to name their series among many."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from qiskit_loadforecast._progress import log

_NAMED = 5
_kept: ContextVar[list[str] | None] = ContextVar("kept", default=None)


def _keep(record: logging.LogRecord) -> bool:
    kept = _kept.get()
    if kept is None or record.levelno < logging.WARNING:
        return True
    kept.append(record.getMessage())
    return False


log.filters.insert(0, _keep)  # Ahead of the filter that quietens workers.


@contextmanager
def keeping_warnings() -> Iterator[list[str]]:
    """Put warnings in a list instead of logging them."""
    kept: list[str] = []
    token = _kept.set(kept)
    try:
        yield kept
    finally:
        _kept.reset(token)


def log_warnings(warnings: Sequence[str]) -> None:
    for text in warnings:
        log.warning("%s", text)


def report_warnings(warnings: Mapping[str, Sequence[str]]) -> None:
    """Log each warning once, with the series that it is about."""
    series = defaultdict(list)
    for name, texts in warnings.items():
        for text in dict.fromkeys(texts):
            series[text].append(name)
    for text, names in series.items():
        more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
        log.warning("Series %s%s: %s", ", ".join(names[:_NAMED]), more, text)
