"""Numbers in sentences."""

from qiskit_loadforecast._typing import Array

_LARGEST_IN_FULL = 1e15


def rounded(value: float | Array, digits: int = 3) -> str:
    """``value`` to ``digits`` significant digits. A load of 10,943 is written in full, not as 1.09e+04."""
    text = f"{value:.{digits}g}"
    return f"{value:,.0f}" if "e+" in text and abs(float(value)) < _LARGEST_IN_FULL else text
