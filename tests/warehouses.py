"""The real flows, run in the test's own process with no Prefect server and no workers."""

from contextlib import nullcontext
from pathlib import Path
from unittest import mock

from catacc import flows
from catacc.flows._launch import as_list


def assess_here(paths, warehouse, settings=None, truth=(), aliases=None):
    with _in_this_process():
        return flows.assess_flow.fn(
            as_list(paths), Path(warehouse), settings, truth=as_list(truth), aliases=aliases
        )


def fit_here(paths, warehouse, settings=None):
    with _in_this_process():
        return flows.fit_flow.fn(as_list(paths), Path(warehouse), settings)


def watch_here(watch, warehouse, config=None):
    with _in_this_process():
        return flows.watch_flow.fn(Path(watch), Path(warehouse), config)


def _in_this_process():
    return mock.patch.multiple(
        "catacc.flows._flows",
        once=lambda _stage, step, *args: step(*args),
        for_each=lambda _stage, step, items, *args: [step(item, *args) for item in items],
        stopped_on_failure=nullcontext,
        create_markdown_artifact=mock.DEFAULT,
    )
