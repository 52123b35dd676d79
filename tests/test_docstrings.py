"""Public docstrings describe each argument and the result, and all of the examples run."""

import doctest
import inspect
import os
import re
from importlib import import_module
from pathlib import Path

import pytest

import catacc
from tests.public_interface import arguments, public_functions, public_objects

PROMPT = re.compile(r"^\s*>>> (?!#)", re.MULTILINE)


def section(docstring, heading):
    """The text under a NumPy-style heading."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(heading, "")


def omissions(function, docstring):
    """What a docstring leaves out, and what it describes that is not there."""
    if not docstring:
        return ["has no docstring"]
    entries = re.findall(r"^(\S.*)\n +\S", section(docstring, "Parameters"), re.MULTILINE)
    described = [name.strip(" \\*") for entry in entries for name in entry.split(",")]
    names = [argument.name for argument in arguments(function)]
    found = [f"does not describe {name}" for name in names if name not in described]
    found += [f"describes {name}, which is no argument" for name in described if name not in names]
    returns = inspect.signature(function).return_annotation not in (None, "None")
    if returns and not (section(docstring, "Returns") + section(docstring, "Yields")).strip():
        found.append("does not describe its result")
    return found


def test_each_public_function_and_method_describes_its_arguments_and_result():
    documented = {name: (one, inspect.getdoc(one)) for name, one in public_functions().items()}
    for name, one in public_objects().items():
        if inspect.isclass(one) and has_written_constructor(one):
            documented[name] = (one.__init__, inspect.getdoc(one))
    found = [f"{name} {fault}" for name, pair in documented.items() for fault in omissions(*pair)]
    assert not found, "\n".join(found)


def has_written_constructor(cls):
    """The constructor of a dataclass or a settings model is generated from its fields."""
    return "def __init__(" in inspect.getsource(cls)


def test_omissions_are_found():
    def speed(distance_m, time_s, *, signed=False) -> float:
        """Mean speed.

        Parameters
        ----------
        distance_m
            The length of the path.
        time_s
        duration_s
            How long it took.

        Notes
        -----
        signed
            Is not described here.
        """

    assert omissions(speed, inspect.getdoc(speed)) == [
        "does not describe time_s",
        "does not describe signed",
        "describes duration_s, which is no argument",
        "does not describe its result",
    ]


def modules_with_examples():
    root = Path(catacc.__file__).parent
    for folder, _, files in sorted(os.walk(root, followlinks=True)):
        for path in (Path(folder, file) for file in sorted(files)):
            if path.suffix == ".py" and PROMPT.search(path.read_text("utf-8")):
                parts = path.relative_to(root.parent).with_suffix("").parts
                yield ".".join(parts).removesuffix(".__init__")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_the_examples_run_in_an_empty_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = import_module(name)
    results = doctest.testmod(module, verbose=False, report=False)
    assert results.failed == 0
    # Fewer means that an example is skipped, or is in a string where doctest does not look.
    assert results.attempted == len(PROMPT.findall(inspect.getsource(module)))
