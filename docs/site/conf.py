"""Sphinx's settings for ``make docs``, and the reference pages that it generates from the package."""

import logging
from pathlib import Path

import qiskit_loadforecast as qlf
from qiskit_loadforecast.forecasting import describe_settings
from qiskit_loadforecast.models import MODELS

project, release = "qiskit-loadforecast", qlf.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxcontrib.typer"]
html_theme, html_title = "furo", f"{project} {release}"
html_show_copyright = html_show_sphinx = html_copy_source = False
myst_heading_anchors = 3
nb_execution_mode = "off"  # The notebooks are committed with the outputs of a full run.
add_module_names = autodoc_inherit_docstrings = napoleon_use_rtype = False
autodoc_member_order, autodoc_typehints_description_target = "bysource", "documented_params"
autodoc_typehints, napoleon_use_ivar = "description", True
autodoc_default_options = {"exclude-members": "set, set_fit_request, set_predict_request, set_score_request"}
toc_object_entries_show_parents = "hide"


logging.getLogger("qiskit").setLevel(logging.WARNING)


def package_page(name: str) -> str:
    return f"# qlf.{name}\n\n```{{eval-rst}}\n.. automodule:: {qlf.__name__}.{name}\n   :members:\n```\n"


def api_page() -> str:
    homes = {name: package for package in qlf._SUBPACKAGES for name in getattr(qlf, package).__all__}
    homes["load"] = "forecasting"  # The data sets have a load too.
    links = [f"{{py:obj}}`~{qlf.__name__}.{homes[name]}.{name}`" for name in qlf.__all__ if name in homes]
    errors = "\n".join(
        f".. autoexception:: {qlf.__name__}.{name}" for name in qlf.__all__ if name not in homes
    )
    parts = [
        "# Python API",
        "The examples assume `import qiskit_loadforecast as qlf`.",
        f"These names are also at the top, as `qlf.NAME`: {', '.join(links)}.",
        "```{toctree}\n:maxdepth: 1\n:glob:\n\napi/*\n```",
        f"## Errors\n\n```{{eval-rst}}\n{errors}\n```",
    ]
    return "\n\n".join(parts)


def commands_page() -> str:
    options = ":prog: qlf\n:make-sections:\n:show-nested:\n:preferred: text\n:width: 80"
    return f"# Commands\n\n```{{typer}} {qlf.__name__}.cli._main:app\n{options}\n```\n"


def models_page() -> str:
    lines = [
        "# Models and settings",
        "",
        "Give a setting as `Forecaster(name, setting=value)`, or as `--set`.",
    ]
    for name, spec in MODELS.items():
        lines += ["", f"## {name}", "", spec.summary, "", "| Setting | Default | Meaning |", "|---|---|---|"]
        lines += ["| `{}` | {} | {} |".format(*row) for row in describe_settings(name)]
    return "\n".join(lines)


def write_pages(app) -> None:
    pages = {"api": api_page(), "commands": commands_page(), "models": models_page()}
    for name, text in (pages | {f"api/{name}": package_page(name) for name in qlf._SUBPACKAGES}).items():
        path = Path(app.srcdir, "generated", f"{name}.md")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


def setup(app) -> None:
    app.connect("builder-inited", write_pages)
