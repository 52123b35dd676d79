"""Running the steps in ``catacc.tasks`` as Prefect tasks."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from prefect.futures import as_completed
from prefect.task_runners import ThreadPoolTaskRunner

from catacc.exceptions import CataccError
from catacc.flows.runtime.progress import report
from catacc.flows.runtime.workers import in_folder, in_worker

Item = TypeVar("Item")
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_RETRY_DELAYS_S = [1.0, 5.0]


def once(
    stage: str, step: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    """Run a step as one task."""
    report(stage)
    result: Result = _task(step, in_worker)(partial(step, *args, **kwargs))
    return result


def for_each(
    stage: str,
    step: Callable[Concatenate[Item, Arguments], Result],
    items: Sequence[Item],
    *args: Arguments.args,
    **kwargs: Arguments.kwargs,
) -> list[Result]:
    """Run a step as one task for each item, on all cores. The first failure fails the stage."""
    if not items:
        return []
    report(stage, 0, len(items))
    context = FlowRunContext.get()
    assert context
    # Threads only wait for processes of our own. Any other runner brings its own processes.
    threaded = isinstance(context.task_runner, ThreadPoolTaskRunner)
    run = _task(step, in_worker if threaded else partial(in_folder, Path.cwd()))
    futures = [run.submit(partial(step, item, *args, **kwargs)) for item in items]
    for done, future in enumerate(as_completed(futures), start=1):
        future.result()
        report(stage, done, len(items))
    return [future.result() for future in futures]


def _task(step: Callable[..., Any], execute: Callable[..., Any]) -> Task[..., Any]:
    def run(call: Callable[[], Any]) -> Any:
        # Bound into one object, the arguments are neither searched nor rebuilt by Prefect or Dask.
        return execute(call)

    run.__name__, run.__doc__ = step.__name__, step.__doc__
    # Prefect caches nothing, as what is done already is for the warehouse to know.
    return task(
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(_RETRY_DELAYS_S),
        retry_delay_seconds=_RETRY_DELAYS_S,
        retry_condition_fn=_may_pass,
    )(run)


def _may_pass(_task: object, _run: object, state: Any) -> bool:
    """A lost worker or a failed write may go right next time; bad input will not."""
    return not isinstance(state.data, CataccError | InterruptedError)
