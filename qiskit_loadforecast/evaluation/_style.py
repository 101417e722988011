"""One look for every figure: each series differs by line and marker as well as by colour."""

from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.layout_engine import ConstrainedLayoutEngine

from qiskit_loadforecast._errors import check_choice
from qiskit_loadforecast._files import write_atomically
from qiskit_loadforecast._typing import StrPath

# Okabe and Ito's palette, less the yellow that fades on white.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#666666")
_LINES = ("--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (1, 3)), (0, (3, 3)))
_MARKERS = "os^Dv<>"
_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg", "webp")
ACTUAL: dict[str, Any] = {"color": "black", "linestyle": "-", "linewidth": 1.1}


class Plot(Figure):
    """A matplotlib figure that needs no pyplot, shows itself in a notebook and saves atomically."""

    def render(self, kind: str = "png") -> bytes:
        """Render the figure in memory.

        Args:
            kind: A format that matplotlib knows, such as ``"png"`` or ``"svg"``.

        Returns:
            The bytes of the file.
        """
        buffer = BytesIO()
        self.savefig(buffer, format=kind)
        return buffer.getvalue()

    def save(self, path: StrPath) -> None:
        """Write the figure.

        Args:
            path: The file. Its ending chooses the format: png, svg, pdf, jpg or webp.
        """
        write_atomically(path, self.render(picture_format(path)))

    def _repr_png_(self) -> bytes:
        return self.render()


def picture_format(path: StrPath) -> str:
    """The format that a file's ending names."""
    return check_choice("picture format", Path(path).suffix.lstrip(".").lower() or "png", _FORMATS)


def new_plot(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (9, 4), **options: Any
) -> tuple[Plot, Any]:
    """A figure of ``size`` inches and its axes, as ``Figure.subplots`` gives them."""
    return _styled(size, lambda plot: plot.subplots(rows, columns, **options))


def new_mosaic(layout: Any, *, size: tuple[float, float], **options: Any) -> tuple[Plot, Any]:
    """The same, with axes as ``Figure.subplot_mosaic`` gives them."""
    return _styled(size, lambda plot: plot.subplot_mosaic(layout, **options))


def _styled(size: tuple[float, float], add_axes: Callable[[Plot], Any]) -> tuple[Plot, Any]:
    plot = Plot(figsize=size, dpi=100, layout=ConstrainedLayoutEngine(w_pad=0.1))
    axes = add_axes(plot)
    for axis in plot.axes:
        axis.grid(alpha=0.25)
        axis.spines[["top", "right"]].set_visible(False)
    return plot, axes


def line_style(number: int, *, markers: bool = False) -> dict[str, Any]:
    """Keyword arguments of ``Axes.plot`` for the ``number``-th series of a figure."""
    slot = number % len(_COLOURS)
    style = {"color": _COLOURS[slot], "linestyle": _LINES[(slot + number // len(_LINES)) % len(_LINES)]}
    return {**style, "marker": _MARKERS[slot], "markersize": 4} if markers else style


def literal(text: object) -> str:
    """A user's text, without what the font cannot draw, and with dollar signs that start no mathematics."""
    drawable = get_font(findfont(FontProperties())).get_charmap()
    kept = "".join(character for character in str(text) if ord(character) in drawable).strip()
    return kept.replace("$", r"\$") or "value"
