"""The real flows, run in the test's own process with no Prefect server and no workers."""

from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from unittest import mock

from pandas.testing import assert_frame_equal

from catacc import flows
from catacc.flows import _assess, _fit, _forget, _watch, thin
from catacc.flows._launch import as_list
from catacc.flows.runtime import stages
from catacc.warehouse import Warehouse
from catacc.warehouse.checksums import checksums_of
from catacc.warehouse.manifest import read_manifest, write_manifest
from catacc.warehouse.snapshot import Snapshot


def assess_here(paths, warehouse, settings=None, truth=(), aliases=None, objects=(), series=None):
    with _in_this_process():
        return flows.assess_flow.fn(
            as_list(paths),
            Path(warehouse),
            settings,
            truth=as_list(truth),
            aliases=aliases,
            objects=as_list(objects),
            series=series,
        )


def fit_here(paths, warehouse, settings=None, objects=()):
    with _in_this_process():
        return flows.fit_flow.fn(
            as_list(paths), Path(warehouse), settings, objects=as_list(objects)
        )


def forget_here(warehouse, **options):
    with mock.patch("catacc.flows._launch._run_forget", forgetting_here):
        return flows.forget(warehouse, **options)


def forgetting_here(warehouse, selection, undo, _dask):
    with _in_this_process():
        return _forget.forget_flow(warehouse, selection, undo)


def thin_here(table, inputs, warehouse, settings):
    with _in_this_process():
        return thin.thin_flow(table, inputs, warehouse, settings)


def watch_here(watch, warehouse, config=None, objects=(), **more):
    with _in_this_process():
        return flows.watch_flow.fn(
            Path(watch), Path(warehouse), config, objects=as_list(objects), **more
        )


@contextmanager
def _in_this_process():
    stand_ins = {
        "once": lambda _stage, step, *args: step(*args),
        "for_each": lambda _stage, step, items, *args: [step(item, *args) for item in items],
        "stopped_on_failure": nullcontext,
        "with_workers": nullcontext,
        "create_markdown_artifact": mock.DEFAULT,
    }
    with ExitStack() as patches:
        for module in (_assess, _fit, _forget, _watch, thin, stages):
            used = {name: one for name, one in stand_ins.items() if hasattr(module, name)}
            patches.enter_context(mock.patch.multiple(module, **used))
        yield


RESULTS = (
    "vectors",
    "reference_pieces",
    "errors",
    "points",
    "curves",
    "bands",
    "advice",
    "advice_bands",
    "accuracy",
    "objects",
    "group_accuracy",
)


def results(warehouse, tables=RESULTS):
    """The tables in an order of their own, without where each record came from."""
    found = {}
    for name in tables:
        rows = Warehouse(warehouse).read(name).drop(columns="source", errors="ignore")
        found[name] = rows.sort_values(list(rows), ignore_index=True)
    return found


def assert_same_results(warehouse, expected, tables=RESULTS):
    found, wanted = results(warehouse, tables), results(expected, tables)
    assert len(wanted["errors"])
    for name in tables:
        assert_frame_equal(found[name], wanted[name], check_exact=True, obj=name)


def last_run(warehouse):
    return Warehouse(warehouse).read("runs").iloc[-1]


@contextmanager
def editing(warehouse):
    """The current snapshot, to be changed in place as no run would. Its checksums follow."""
    manifest = read_manifest(warehouse)
    folder = manifest.snapshot(warehouse)
    yield Snapshot(folder)
    write_manifest(warehouse, replace(manifest, checksums=checksums_of(folder)))
