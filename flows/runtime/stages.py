"""Running the steps in ``catacc.tasks`` as Prefect tasks, and the stages that flows share."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from prefect import Task, flow, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from prefect.futures import as_completed
from prefect.task_runners import ThreadPoolTaskRunner

from catacc.dashboards import draw_dashboard
from catacc.dashboards.overview import overview_markdown
from catacc.exceptions import CataccError
from catacc.flows.runtime.progress import report
from catacc.flows.runtime.workers import WORKERS, in_folder, in_worker
from catacc.settings import Settings
from catacc.tasks.explain_unfitted import explain_unfitted
from catacc.tasks.fit_curves import (
    curves_fingerprint,
    plan_class_groups,
    store_summaries,
    summarise_classes,
)
from catacc.tasks.fit_growth import groups_without_ages, measure_horizons, store_growth
from catacc.tasks.imports import refuse_pooling
from catacc.warehouse.commit import Draft

Item = TypeVar("Item")
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_RETRY_DELAYS_S = [1.0, 5.0]

catacc_flow = flow(task_runner=ThreadPoolTaskRunner(max_workers=WORKERS), persist_result=False)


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
    # Prefect's threads hand the work to our process pool. Dask has processes of its own.
    threaded = isinstance(context.task_runner, ThreadPoolTaskRunner)
    run = _task(step, in_worker if threaded else partial(in_folder, Path.cwd()))
    futures = [run.submit(partial(step, item, *args, **kwargs)) for item in items]
    for done, future in enumerate(as_completed(futures), start=1):
        future.result()
        report(stage, done, len(items))
    return [future.result() for future in futures]


def update_curves(draft: Draft, settings: Settings, errors_changed: bool) -> None:
    """Fit the curves again if the errors, or what decides the fits, have changed."""
    fingerprint = curves_fingerprint(settings.curves)
    if errors_changed or draft.fingerprints.get("curves") != fingerprint:
        refuse_pooling(draft)
        groups = plan_class_groups(draft)
        fitted = for_each("Fitting curves", summarise_classes, groups, draft, settings.curves)
        once("Saving", store_summaries, draft, fitted)
        once("Saving", explain_unfitted, draft, settings)
        imported = groups_without_ages(draft, groups)
        measured = for_each("Fitting growth", measure_horizons, imported, draft, settings.curves)
        once("Fitting growth", store_growth, draft, measured, settings.curves)
        draft.fingerprints["curves"] = fingerprint


def publish(warehouse: Path) -> None:
    """Draw the dashboard, and attach the run's summary to the flow run as an artifact."""
    once("Drawing the dashboard", draw_dashboard, warehouse)
    create_markdown_artifact(overview_markdown(warehouse), key="catacc-summary")


def _task(step: Callable[..., Any], execute: Callable[..., Any]) -> Task[..., Any]:
    def run(call: Callable[[], Any]) -> Any:
        # Bound into one object, the arguments are neither searched nor rebuilt by Prefect or Dask.
        return execute(call)

    run.__name__, run.__doc__ = step.__name__, step.__doc__
    # No Prefect cache: the warehouse's fingerprints say what is already done.
    return task(
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(_RETRY_DELAYS_S),
        retry_delay_seconds=_RETRY_DELAYS_S,
        retry_condition_fn=_worth_retrying,
    )(run)


def _worth_retrying(_task: object, _run: object, state: Any) -> bool:
    """A lost worker or a failed write may go right next time; bad input will not."""
    return not isinstance(state.data, CataccError | InterruptedError)
