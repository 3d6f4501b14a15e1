"""`help()` and a type checker see all that a public function takes and returns."""

import dataclasses
import inspect
import re
import subprocess
import sys
from typing import Any, get_args, get_type_hints

import pytest

import stream_mincut
from stream_mincut.api.options import Options
from stream_mincut.measuring.workloads.families import FAMILIES
from stream_mincut.measuring.workloads.generate import Family

PUBLIC = {name: getattr(stream_mincut, name) for name in stream_mincut.__all__}
FUNCTIONS = [one for one in PUBLIC.values() if inspect.isfunction(one)]
RESULTS = [one for one in PUBLIC.values() if dataclasses.is_dataclass(one)]


def entries(owner, section):
    """The names that a section of a numpydoc docstring describes, in order."""
    text = re.search(rf"^{section}\n-+\n(.*?)(?=^\w+\n-+$|\Z)", inspect.getdoc(owner), re.DOTALL | re.MULTILINE)[1]
    return [name for heading in re.findall(r"^\w[^:\n]*", text, re.MULTILINE) for name in heading.strip().split(", ")]


def our_classes(hint):
    if inspect.isclass(hint) and hint.__module__.startswith("stream_mincut"):
        yield hint
    for inner in get_args(hint):
        yield from our_classes(inner)


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("function", FUNCTIONS)
def test_every_parameter_is_named_typed_and_documented(function):
    parameters, hints = inspect.signature(function).parameters, get_type_hints(function)
    assert not [one for one in parameters.values() if one.kind in (one.VAR_KEYWORD, one.VAR_POSITIONAL)]
    assert list(hints) == [*parameters, "return"] and Any not in hints.values()
    assert entries(function, "Parameters") == list(parameters)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_every_docstring_gives_the_cost_the_result_the_errors_and_an_example(function):
    text = inspect.getdoc(function)
    assert re.findall(r"^(\w+)\n-+$", text, re.MULTILINE) == ["Parameters", "Returns", "Raises", "Examples"]
    assert "pass" in text.split("\n\n")[1] and "$" not in text
    assert entries(function, "Returns") == [get_type_hints(function)["return"].__name__]


@pytest.mark.parametrize("function", [one for one in FUNCTIONS if "source" in inspect.signature(one).parameters])
def test_every_function_on_a_log_takes_the_shared_options_alike(function):
    parameters, usual = inspect.signature(function).parameters, inspect.signature(stream_mincut.check).parameters
    differing = [name for name in Options.__annotations__ if parameters.get(name) != usual[name]]
    assert differing == {stream_mincut.sweep: ["memory"], stream_mincut.refresh: ["checkpoint"]}.get(function, [])
    assert (get_type_hints(function)["source"] == stream_mincut.Source) != (function is stream_mincut.refresh)


@pytest.mark.parametrize("owner", FUNCTIONS + RESULTS)
def test_every_type_that_a_caller_receives_is_exported(owner):
    hints = get_type_hints(owner)
    received = [hints["return"]] if "return" in hints else [hints[name] for name in hints if name[0] != "_"]
    assert all(PUBLIC.get(kind.__name__) is kind for hint in received for kind in our_classes(hint))


@pytest.mark.parametrize("result", RESULTS)
def test_every_result_lists_its_attributes(result):
    names = {one.name for one in dataclasses.fields(result) if not one.name.startswith("_")}
    names |= {name for name, _ in inspect.getmembers(result, lambda one: isinstance(one, property))}
    assert set(entries(result, "Attributes")) == names


def test_a_type_checker_and_the_package_docstring_know_every_export():
    checked = re.findall(r"import (\w+) as \1", inspect.getsource(stream_mincut))
    assert set(stream_mincut._HOMES) <= set(checked)
    assert set(PUBLIC) <= set(re.findall(r"\w+", stream_mincut.__doc__))


def test_the_families_are_those_that_the_type_names():
    assert set(get_args(Family)) == set(FAMILIES)


@pytest.mark.parametrize(("typed", "meant"), [("memroy", "memory"), ("largest", None), ("Weights", "weight")])
def test_a_mistyped_keyword_gets_a_suggestion_if_one_is_near(typed, meant):
    with pytest.raises(TypeError) as refusal:
        stream_mincut.check("log.csv", **{typed: 1})
    hint = f": did you mean {meant!r}?" if meant else ""
    assert str(refusal.value) == f"check() got an unexpected keyword argument {typed!r}{hint}"


def test_the_functions_load_without_docstrings():
    program = """
from stream_mincut.api.public import public
@public
def double(x):
    "$source"
    return 2 * x
print(double.__doc__, double(x=2))
"""
    assert python("-OO", "-B", "-c", program) == "None 4\n"


def test_the_package_and_its_help_load_no_heavy_library():
    program = "import sys, stream_mincut.cli as cli; cli.run(['solve', '--help']); print(*sys.modules)"
    assert not {"numpy", "numba", "pyarrow"} & set(python("-c", program).splitlines()[-1].split())
