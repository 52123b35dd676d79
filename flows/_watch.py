"""The flow that a schedule runs: an assessment of the new files in a folder."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from prefect import State
from prefect.states import Failed

from catacc.dashboards.overview import overview_line
from catacc.flows._assess import read_inputs, update_warehouse
from catacc.flows.alarms.feed import nothing_usable, too_old, unused_files
from catacc.flows.alarms.report import reporting, warn
from catacc.flows.fetching import fetch_sources
from catacc.flows.runtime.stages import catacc_flow, for_each
from catacc.flows.runtime.workers import with_workers
from catacc.formats.io.companions import with_fetched_satcats
from catacc.settings import Settings, warehouse_settings
from catacc.tasks.forecast import LONGEST_D, check_folder, withdraw_others, write_forecasts
from catacc.tasks.forecast_groups import groups_of_warehouse
from catacc.tasks.ingest import new_files
from catacc.tasks.labels import read_object_tables
from catacc.tasks.record_run import RunSummary
from catacc.warehouse.reservation import reserved


@catacc_flow
def watch_flow(
    watch: Path,
    warehouse: Path,
    config: Path | None = None,
    *,
    truth: Path | None = None,
    objects: list[Path] | None = None,
    fetch: list[str] | None = None,
    url: str | None = None,
    forecasts: Path | None = None,
    series: str | None = None,
) -> RunSummary | State[Any]:
    """Assess a folder's files that are new and complete: the Prefect flow behind ``serve``.

    Parameters
    ----------
    watch
        The folder in which element sets or state vectors arrive.
    warehouse
        The warehouse's folder. It is made if it does not exist.
    config
        A TOML settings file, which each run reads again. None for the warehouse's ``catacc.toml``.
    truth
        The folder in which precise orbits arrive.
    objects
        Object tables: a SATCAT, or ``object_id`` and labels. Each run reads them again.
    fetch
        Sources to fetch into ``watch`` first, as for ``serve``. A failure is a broken feed.
    url
        A mirror's address, in place of those of the sources.
    forecasts
        A folder in which each run leaves a 7-day forecast of each object, as an OEM file.
    series
        A name for the provider of these vectors, in place of any in the files.

    Returns
    -------
    RunSummary or State
        The summary; or a failed state, if the feed is broken, if an object could not be assessed
        or forecast, or (named ``Missed``) if a requirement is missed. The results are stored
        either way.
    """
    started = datetime.now(UTC)
    with reporting(warehouse) as report:
        settings = report.settings = warehouse_settings(warehouse, config)
        if fetch:
            warn(failures := fetch_sources(fetch, watch, url))
            report.feed["fetch"] = " ".join(failures)
        with reserved(warehouse) as scratch, with_workers():
            labels = read_object_tables(with_fetched_satcats(objects or [], [watch]), scratch)
            arrived = new_files(watch, "vectors", warehouse, series)
            vectors = read_inputs("vectors", arrived, warehouse, settings, series)
            arrived = new_files(truth, "truth", warehouse) if truth else []
            precise = read_inputs("truth", arrived, warehouse, settings)
            warn(unused := unused_files([*vectors, *precise]))
            if vectors:
                report.feed["vectors"] = nothing_usable(vectors)
            if precise or not truth:
                report.feed["truth"] = nothing_usable(precise)
            summary = update_warehouse(warehouse, started, vectors, precise, {}, labels, settings)
        summary = report.summary = replace(summary, warnings=(*unused, *summary.warnings))
        report.feed["age"] = too_old(warehouse, settings.alarms.max_age_h, started)
        print(overview_line(warehouse), flush=True)
        if forecasts:
            report.forecasts = _publish_forecasts(warehouse, forecasts, settings, [watch, truth])
    faults = [fault for fault in (*report.feed.values(), report.forecasts) if fault]
    if summary.failed:
        faults += [f"Objects not assessed: {summary.failed}.", *summary.warnings]
    if faults:
        return Failed(message=" ".join(faults))
    if summary.missed:
        return Failed(name="Missed", message=f"Requirements missed: {summary.missed}.")
    return summary


def _publish_forecasts(
    warehouse: Path, folder: Path, settings: Settings, watched: list[Path | None]
) -> str:
    """The fault in words, if there is one. The run is committed by now, whatever happens here."""
    try:
        check_folder(folder, watched)
        folder.mkdir(parents=True, exist_ok=True)
        with with_workers():
            groups = groups_of_warehouse(warehouse)
            done = for_each("Forecasting", write_forecasts, groups, folder, LONGEST_D, settings)
        warn(list(dict.fromkeys(note for outcome in done for note in outcome.warnings)))
        if failed := [one for outcome in done for one in outcome.failed]:
            return f"Objects not forecast: {len(failed):,}, such as {failed[0]}."
        withdraw_others(folder, done)
    except Exception as error:
        return f"Forecasts were not published in {folder}: {type(error).__name__}: {error}"
    return ""
