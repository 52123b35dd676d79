"""All that was released keeps working. The interface may gain, but not lose or change."""

import ast
import tomllib
from pathlib import Path

import pytest

from experiments import catalogs
from experiments.warehouses import assess_here
from tests.public_interface import describe

RELEASED = tomllib.loads(Path(__file__).with_name("released_interface.toml").read_text("utf-8"))
SIGNATURES = {"calls", "commands", "keys"}


@pytest.fixture(scope="module")
def present(tmp_path_factory):
    folder = tmp_path_factory.mktemp("interface")
    vectors = catalogs.saved(catalogs.vectors([0]), folder / "one.csv")
    assess_here(vectors, folder / "warehouse", catalogs.two_body())
    return describe(folder / "warehouse")


def parsed(signature):
    """The names that go by position, those that go by keyword, and each one's default or ''."""
    names = [word.partition("=")[0] for word in signature]
    end = next((at for at, name in enumerate(names) if name.startswith("*")), len(names))
    by_position = [name for name in names[:end] if name != "/"]
    by_keyword = set(names[names.index("/") + 1 if "/" in names else 0 :]) - {"*"}
    defaults = dict(word.partition("=")[::2] for word in signature if word not in ("*", "/"))
    return by_position, by_keyword, defaults


def value(default):
    """So that 30 equals 30.0."""
    try:
        return ast.literal_eval(default)
    except (SyntaxError, ValueError):
        return default


def signature_breaks(released, present):
    """The ways in which a call that was valid now fails, or means something else."""
    old_positions, old_keywords, old_defaults = parsed(released)
    positions, keywords, defaults = parsed(present)
    takes_any_number = any(name[0] == "*" and name[1] != "*" for name in old_defaults)
    if (positions if takes_any_number else positions[: len(old_positions)]) != old_positions:
        yield f"took {old_positions} by position, and now takes {positions}"
    for name in sorted(old_keywords - keywords):
        yield f"no longer takes {name}"
    for name, default in defaults.items():
        if name not in old_defaults and not default and name[0] != "*":
            yield f"now requires {name}"
        elif old_defaults.get(name) and value(default) != value(old_defaults[name]):
            yield f"had {name}={old_defaults[name]}, and now has {default or 'no default'}"


def breaks(section, released, present):
    if present is None:
        return ["is gone"]
    if section in SIGNATURES:
        return list(signature_breaks(released, present))
    return [f"has lost {word}" for word in released if word not in present]


@pytest.mark.parametrize("section", RELEASED)
def test_what_was_released_is_still_there(section, present):
    found = [
        f"{name} {fault}"
        for name, released in RELEASED[section].items()
        for fault in breaks(section, released, present[section].get(name))
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("present", "compatible"),
    [
        ("a b=1 * c=2", True),
        ("a b=1 d=3 * e=4 c=2", True),
        ("a=0 b=1.0 c=2 **more", True),
        ("a b=1", False),
        ("x b=1 * c=2", False),
        ("a d=3 b=1 * c=2", False),
        ("a * b=1 c=2", False),
        ("a / b=1 * c=2", False),
        ("a b=5 * c=2", False),
        ("a b * c=2", False),
        ("a b=1 * c=2 d", False),
    ],
)
def test_a_signature_may_change_only_so_that_old_calls_mean_the_same(present, compatible):
    assert (breaks("calls", ["a", "b=1", "*", "c=2"], present.split()) == []) == compatible


def test_a_list_may_gain_but_not_lose():
    assert breaks("names", ["a", "b"], ["c", "b", "a"]) == []
    assert breaks("names", ["a", "b"], ["a"]) == ["has lost b"]
    assert breaks("names", ["a", "b"], None) == ["is gone"]
