"""Naming the provider of a run's input."""

import pytest

from catacc import InputError, flows
from catacc.warehouse import Warehouse
from experiments.catalogs import saved, two_body, vectors
from experiments.warehouses import assess_here, forget_here, watch_here


def counts(warehouse):
    return Warehouse(warehouse).read("vectors")["series"].value_counts().to_dict()


@pytest.mark.slow
def test_a_file_is_known_only_under_the_name_that_it_was_given(tmp_path, monkeypatch):
    monkeypatch.setattr("catacc.tasks.ingest._QUIET_S", 0)
    warehouse = tmp_path / "w"
    first, copy = (saved(vectors(range(3)), tmp_path / name / "v.csv") for name in "ab")
    assess_here(first, warehouse, two_body(), series="a")
    assess_here(copy, warehouse, two_body(), series="b")
    watch_here(copy.parent, warehouse, series="c")
    assert counts(warehouse) == {"a": 3, "b": 3, "c": 3}
    assert assess_here(first, warehouse, two_body(), series="a").already_stored == 3

    forget_here(warehouse, files=[str(first)])
    assert counts(warehouse) == {"b": 3, "c": 3}


def test_a_blank_name_is_refused(tmp_path):
    with pytest.raises(InputError, match="needs a name"):
        flows.assess(tmp_path / "v.csv", tmp_path / "w", series=" ")
