"""Describes all that users can depend on in the installed catacc.

At a release, record it with the released package and a warehouse that it has filled:

    catacc demo -w demo
    python -P tests/public_interface.py demo > tests/released_interface.toml
"""

import dataclasses
import inspect
import json
import pkgutil
import re
import sys
import textwrap
from enum import EnumType
from functools import cached_property
from importlib import import_module
from pathlib import PurePath
from typing import Literal, get_args, get_origin, get_type_hints

import typer
from pydantic import BaseModel

import catacc
from catacc.settings import Settings
from catacc.simulation import load_scenario
from catacc.warehouse import Warehouse


def public_modules():
    found = pkgutil.iter_modules(catacc.__path__)
    modules = [import_module(f"catacc.{one.name}") for one in found if one.name[0] != "_"]
    return [module for module in [catacc, *modules] if hasattr(module, "__all__")]


def public_objects():
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in public_modules()
        for name in module.__all__
    }


def public_functions():
    """Functions, the functions of flows, and methods, by their public names."""
    found = {}
    for name, thing in public_objects().items():
        if inspect.isclass(thing):
            members = {f"{name}.{key}": getattr(thing, key) for key in _own_members(thing)}
            found |= {key: one for key, one in members.items() if inspect.isroutine(one)}
        elif callable(thing):
            found[name] = getattr(thing, "fn", thing)
    return found


def arguments(function):
    """Those that a user passes: not ``self``, nor the private fields of a dataclass."""
    parameters = inspect.signature(function).parameters.values()
    return [parameter for parameter in parameters if not re.match("self$|_", parameter.name)]


def describe(warehouse):
    """Sections, each of which maps a name to a list of words."""
    objects = public_objects()
    classes = {name: one for name, one in objects.items() if inspect.isclass(one)}
    models = {name: one for name, one in classes.items() if issubclass(one, BaseModel)}
    constructors = {
        name: one
        for name, one in classes.items()
        if name not in models and (hasattr(one, "_fields") or inspect.isfunction(one.__init__))
    }
    calls = sorted((public_functions() | constructors).items())
    root = _root_command()
    commands = {"catacc": root} | {f"catacc {name}": one for name, one in root.commands.items()}
    fetches = commands.pop("catacc fetch").commands
    commands |= {f"catacc fetch {name}": one for name, one in fetches.items()}
    keys = [
        *_model_keys("settings", Settings, Settings()),
        *_model_keys("scenario", type(load_scenario()), load_scenario()),
    ]
    choices = {name: words for _, _, each in keys for name, words in each.items()}
    for name, command in commands.items():
        hints = get_type_hints(command.callback)
        choices |= {f"{name} {one.opts[0]}": _choices(hints[one.name]) for one in command.params}
    return {
        "names": {module.__name__: sorted(module.__all__) for module in public_modules()},
        "calls": {name: _signature(function) for name, function in calls},
        "members": {name: members for name, one in classes.items() if (members := _members(one))},
        "exception_bases": {
            name: [base.__name__ for base in one.__mro__[1:-2]]
            for name, one in classes.items()
            if issubclass(one, Exception)
        },
        "keys": {section: words for section, words, _ in keys},
        "commands": {name: _command_line(command) for name, command in commands.items()},
        "choices": {name: words for name, words in choices.items() if words},
        "flows": {name: [one.name] for name, one in objects.items() if hasattr(one, "fn")},
        "tables": _tables(Warehouse(warehouse)),
    }


def _own_members(cls):
    """The methods and properties that catacc, and not a base from elsewhere, gives a class."""
    kinds = (property, cached_property, classmethod, staticmethod)
    return [
        name
        for base in cls.__mro__
        if base.__module__.startswith("catacc")
        for name, member in vars(base).items()
        if name[0] != "_" and (inspect.isfunction(member) or isinstance(member, kinds))
    ]


def _members(cls):
    if issubclass(cls, BaseModel):
        fields = cls.model_fields
    elif dataclasses.is_dataclass(cls):
        fields = [field.name for field in dataclasses.fields(cls)]
    elif inspect.isfunction(cls.__init__):
        fields = re.findall(r"self\.(\w+)(?::.+)? = ", inspect.getsource(cls.__init__))
    else:
        fields = getattr(cls, "_fields", [])
    return sorted({name for name in [*fields, *_own_members(cls)] if name[0] != "_"})


def _with_default(name, default):
    if isinstance(default, BaseModel) or callable(default):  # A model's values are under "keys".
        return f"{name}=..."
    return f"{name}={str(default) if isinstance(default, PurePath | str) else default!r}"


def _signature(function):
    """As Python writes it, with ``*`` before the arguments that must be named."""
    words, previous = [], None
    for one in arguments(function):
        if previous == one.POSITIONAL_ONLY != one.kind:
            words.append("/")
        if one.kind == one.KEYWORD_ONLY and previous not in (one.KEYWORD_ONLY, one.VAR_POSITIONAL):
            words.append("*")
        name = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "") + one.name
        words.append(name if one.default is one.empty else _with_default(name, one.default))
        previous = one.kind
    return words


def _model_keys(section, model, defaults):
    """For each section of a TOML file: its name, its keys with defaults, and their choices."""
    words, choices, nested = ["*"], {}, []
    for name, field in model.model_fields.items():
        default = getattr(defaults, name) if defaults else field.get_default()
        choices[f"{section}.{name}"] = _choices(field.annotation)
        types = _types_in(field.annotation)
        if inner := [one for one in types if inspect.isclass(one) and issubclass(one, BaseModel)]:
            single = default if isinstance(default, BaseModel) else None
            nested += _model_keys(f"{section}.{name}", inner[0], single)
        elif defaults is None and field.is_required():
            words.append(name)
        else:
            words.append(_with_default(name, default))
    return [(section, words, choices), *nested]


def _types_in(annotation):
    yield annotation
    for argument in get_args(annotation):
        yield from _types_in(argument)


def _choices(annotation):
    words = []
    for one in _types_in(annotation):
        if get_origin(one) is Literal or isinstance(one, EnumType):
            words += [str(word) for word in get_args(one) or one]
    return words


def _root_command():
    modules = (module for name, module in list(sys.modules.items()) if "catacc.cli." in name)
    (app,) = {module.app for module in modules if hasattr(module, "app")}
    return typer.main.get_command(app)


def _command_line(command):
    """Written like a signature: arguments, ``*``, and then each spelling of each option."""
    positional, options = [], []
    for one in command.params:
        many = "..." if one.multiple or one.nargs == -1 else ""
        if one.param_type_name == "argument":
            names, words = [one.name.upper() + many], positional
        else:
            value = "" if one.is_flag else f" VALUE{many}"
            names, words = [flag + value for flag in [*one.opts, *one.secondary_opts]], options
        words += [name if one.required else _with_default(name, one.default) for name in names]
    return [*positional, "*", *options]


def _tables(warehouse):
    described = {table: warehouse.sql(f'DESCRIBE "{table}"') for table in warehouse.tables()}
    return {
        table: list(columns["column_name"] + " " + columns["column_type"])
        for table, columns in described.items()
    }


def _as_toml(description):
    yield f"# The public interface of catacc {catacc.__version__}, recorded by public_interface.py."
    for section, entries in description.items():
        yield f"\n[{section}]"
        for name, words in entries.items():
            # No-break spaces keep a word on one line.
            quoted = (json.dumps(word).replace(" ", "\xa0") for word in words)
            line = f'"{name}" = [{", ".join(quoted)}]'
            lines = textwrap.wrap(
                line, 100, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
            )
            yield "\n".join(lines).replace("\xa0", " ")


if __name__ == "__main__":
    print("\n".join(_as_toml(describe(sys.argv[1]))))
