"""Docstrings as the one source of what a setting means, for ``help``, the reference and ``qlf models``."""

import inspect
import re
import textwrap
from typing import Any

_ENTRY = re.compile(r"^    (\*{0,2}\w+): (.*(?:\n {8}.*)*)", re.MULTILINE)


def documented(thing: Any, section: str = "Args") -> dict[str, str]:
    """The entries of one ``section`` of a Google-style docstring, each as one line, by name."""
    found = _section(inspect.getdoc(thing) or "", section)
    return {name: " ".join(text.split()) for name, text in _ENTRY.findall(found[1] if found else "")}


def inherit_arguments(cls: type) -> None:
    """Add to the docstring of the dataclass ``cls`` the arguments that its bases describe."""
    if cls.__doc__ is None:
        return
    entries = documented(cls)
    for base in cls.__bases__:
        entries |= {name: text for name, text in documented(base).items() if name not in entries}
    if entries:
        lines = (
            textwrap.fill(
                f"{name}: {text}",
                100,
                initial_indent=" " * 4,
                subsequent_indent=" " * 8,
                break_on_hyphens=False,
            )
            for name, text in entries.items()
        )
        text, block = inspect.cleandoc(cls.__doc__), "\n".join(["Args:", *lines])
        own = _section(text, "Args")
        cls.__doc__ = text.replace(own[0], block) if own else f"{text}\n\n{block}"


def _section(text: str, name: str) -> re.Match[str] | None:
    return re.search(rf"^{name}:((?:\n    .*)+)", text, re.MULTILINE)
