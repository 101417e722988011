"""Every public name describes its arguments and its result, and the examples run."""

import doctest
import inspect

import pytest

import qiskit_loadforecast as qlf
from qiskit_loadforecast._docstrings import documented
from qiskit_loadforecast.forecasting import describe_settings
from tests.test_public_interface import arguments, is_ours


def public():
    """Each class, function, method and property once, by name."""
    found = {}
    for package in (qlf, *(getattr(qlf, name) for name in qlf._SUBPACKAGES)):
        for name in package.__all__:
            if not is_ours(thing := getattr(package, name)):
                continue
            found[thing.__qualname__ if inspect.isclass(thing) else f"{thing.__module__}.{name}"] = thing
            for base in filter(is_ours, getattr(thing, "__mro__", ())):
                for member, value in vars(base).items():
                    if member[0] != "_" and (is_ours(getattr(base, member)) or isinstance(value, property)):
                        found[f"{base.__name__}.{member}"] = getattr(base, member)
    return found


def faults(thing):
    text = inspect.getdoc(thing)
    if not text or text.startswith(f"{getattr(thing, '__name__', '')}("):  # A dataclass makes up that one.
        return ["no docstring"]
    if isinstance(thing, property):
        return []
    described = {name.lstrip("*") for name in documented(thing)}
    if inspect.isclass(thing):
        if issubclass(thing, tuple) or getattr(thing, "__total__", None) is not None:
            taken = list(thing.__annotations__)
        else:
            taken = arguments(thing.__init__) if is_ours(thing.__init__) else []
        attributes, returns = documented(thing, "Attributes"), False
    else:
        taken, attributes = arguments(thing), ()
        returns = inspect.signature(thing).return_annotation is not None
    found = [f"{name} is not described" for name in taken if name not in (*described, *attributes)]
    found += [f"{name} is no argument" for name in described - set(taken)]
    # Without arguments, one line that names the result will do.
    if returns and taken and not {"Returns:", "Yields:"} & set(text.splitlines()):
        found.append("the result is not described")
    return found


PUBLIC = public()
EXAMPLES = {name: thing for name, thing in PUBLIC.items() if ">>>" in (thing.__doc__ or "")}


def test_every_public_name_describes_its_arguments_and_its_result():
    assert {name: found for name, thing in PUBLIC.items() if (found := faults(thing))} == {}


def test_a_lacking_docstring_is_seen():
    def scale(values, factor) -> list:  # noqa: D417
        """Scale.

        Args:
            values: Numbers.
            size: Renamed.
        """

    assert faults(scale) == ["factor is not described", "size is no argument", "the result is not described"]


def test_every_setting_of_every_model_has_a_meaning():
    settings = [(name, *row) for name in qlf.models.names() for row in describe_settings(name)]
    assert [(name, setting) for name, setting, _, meaning in settings if not meaning] == []


def test_editors_are_offered_every_option():
    from qiskit_loadforecast.data._read import _Options

    assert {*_Options.__annotations__, "source", "id", "target"} == set(arguments(qlf.read))
    taken = {*arguments(qlf.hardware.HardwareExecutor), *arguments(qlf.quantum.AerExecutor)}
    assert set(qlf.forecasting.RunOptions.__annotations__) == taken - {"backend", "held_out_error", "unknown"}
    assert arguments(qlf.ManyForecaster)[:-1] == arguments(qlf.Forecaster)[:-1]
    assert {spec.regressor_class().__name__ for spec in qlf.models.MODELS.values()} <= set(dir(qlf.models))


@pytest.mark.parametrize("name", EXAMPLES)
def test_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(EXAMPLES[name]), {"qlf": qlf}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted and not outcome.failed
