"""Each folder is a package, and others take only what its ``__init__`` offers."""

import ast
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TOP = "qiskit_loadforecast"
SOURCES = {
    ".".join((TOP, *path.relative_to(ROOT).with_suffix("").parts[folder == TOP :])): path
    for folder in (TOP, "hardware")
    for path in (ROOT / folder).rglob("*.py")
}


def imports(source):
    """Dotted paths of all that ``source`` takes from this project, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{name.name}" for name in node.names if node.module.startswith(TOP))
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names if name.name.startswith(TOP))


def trespasses(module, source):
    """A private name belongs to the package that holds it, with the folders inside that."""
    owners = {path: path.split("._")[0] for path in imports(source) if "._" in path}
    return [path for path, owner in owners.items() if not module.startswith(f"{owner}.")]


def test_no_package_imports_another_s_private_module():
    found = {module: trespasses(module, path.read_text(encoding="utf-8")) for module, path in SOURCES.items()}
    assert {module: paths for module, paths in found.items() if paths} == {}


@pytest.mark.parametrize(
    "line", [f"from {TOP}.features._plan import InputPlan", f"from {TOP}.models.local import _library"]
)
def test_a_trespass_is_seen(line):
    assert trespasses(f"{TOP}.models._auto", line)


def test_modules_import_each_other_in_no_circle():
    def home(path):
        candidates = (
            path,
            f"{path}.__init__",
            *(f"{path.rpartition('.')[0]}{end}" for end in ("", ".__init__")),
        )
        return next(name for name in candidates if name in SOURCES)

    graph = {
        module: {home(path) for path in imports(file.read_text(encoding="utf-8"))} - {f"{TOP}.__init__"}
        for module, file in SOURCES.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(SOURCES)


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {module.rpartition(".")[0] for module in SOURCES}
