"""A scenario run from end to end: truth, tracks, observations and fits."""

import tempfile
import warnings
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from catacc.arrays import FloatArray, duration, utc_times
from catacc.caveats import SIMULATED
from catacc.estimation.engine import LEAST_SQUARES, estimator_named
from catacc.exceptions import DataWarning, InputError
from catacc.formats.io.formulas import as_csv
from catacc.orbits import add_elapsed
from catacc.settings import Settings
from catacc.simulation._fits import fit_vectors
from catacc.simulation._noise import stream
from catacc.simulation._observations import Observed, observe, sensor_table
from catacc.simulation._truth import LEG_S, Nodes, Truth, continuous_nodes, make_truth, truth_table
from catacc.simulation.catalog import make_catalog
from catacc.simulation.passes import Orbits, find_passes, mean_elements, passes_per_day
from catacc.simulation.scenario import Scenario
from catacc.simulation.scenario_file import DEFAULT, ScenarioArgument, as_scenario
from catacc.simulation.sizes import Sizes, size_bands
from catacc.simulation.tasking import clear_shares, tracks_per_day, tracks_taken

_OBJECTS_AT_ONCE = 100


class Simulation(NamedTuple):
    """The result of ``simulate``: simulated tables in the forms that catacc reads.

    Attributes
    ----------
    observations
        The noisy observations. ``blunder`` marks the outliers that were put in.
    sensors
        The sensors' sites, noise, known biases and any error bounds.
    vectors
        The orbits fitted to the observations, with their covariance.
    truth
        True GCRF positions, in metres.
    manoeuvres
        Each true manoeuvre's time, and its radial, in-track and cross-track delta-v in m/s.
    """

    observations: pd.DataFrame
    sensors: pd.DataFrame
    vectors: pd.DataFrame
    truth: pd.DataFrame
    manoeuvres: pd.DataFrame

    def write(self, folder: str | PathLike[str], *, raw_csv: bool = False) -> dict[str, Path]:
        """Save the tables: ``sensors`` and ``manoeuvres`` as CSV, and the others as Parquet.

        Parameters
        ----------
        folder
            Where to write them. It is created if need be.
        raw_csv
            Whether to leave out the apostrophe that keeps a spreadsheet from running a name such
            as ``=1+1`` as a formula.

        Returns
        -------
        dict
            The path of each file, by the name of its table.
        """
        paths = table_paths(writable_folder(folder))
        for table, path in zip(self, paths.values(), strict=True):
            if path.suffix == ".csv":
                path.write_bytes(as_csv(table, raw_csv).encode())
            else:
                table.to_parquet(path, index=False)
        return paths


def table_paths(folder: Path) -> dict[str, Path]:
    endings = dict.fromkeys(Simulation._fields, "parquet") | {"sensors": "csv", "manoeuvres": "csv"}
    return {name: folder / f"{name}.{ending}" for name, ending in endings.items()}


def writable_folder(folder: str | PathLike[str]) -> Path:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror}). Name a folder.", folder) from None
    return Path(folder)


def simulate(
    scenario: ScenarioArgument = DEFAULT,
    settings: Settings | None = None,
    *,
    estimator: str = LEAST_SQUARES,
    progress: Callable[[str, int, int | None], None] = lambda stage, done, total: None,
) -> Simulation:
    """Track a scenario's catalog with its sensors, and fit vectors to the noisy observations.

    The same scenario and settings give the same tables on any number of cores.

    Parameters
    ----------
    scenario
        A ``Scenario``, the path of its file, or "default".
    settings
        Gives the forces, the estimator's options and the horizons. The defaults if None.
    estimator
        The name of an estimator, as for ``determine``.
    progress
        Called with the name of a stage, the objects done, and their total (None if unknown).

    Returns
    -------
    Simulation
        The observations, sensors, vectors, truth and manoeuvres.
    """
    scenario, settings = as_scenario(scenario), settings or Settings()
    estimator_named(estimator)
    progress("Simulating true orbits", 0, None)
    run, parts = tracked_catalog(scenario, settings, estimator), []
    objects, truth = run.objects, run.truth
    for first in range(0, len(objects), _OBJECTS_AT_ONCE):
        progress("Observing and fitting", first, len(objects))
        parts.append(run.part(first))
    observations, fits, states = (
        pd.concat(each, ignore_index=True) for each in zip(*parts, strict=True)
    )
    _warn_of_failures(fits["failure"])
    name = [] if scenario.name == DEFAULT else [scenario.name]
    vectors = _usable(fits).assign(series=" ".join([SIMULATED, *name, estimator]), source=SIMULATED)
    return Simulation(
        observations.assign(source=SIMULATED),
        sensor_table(scenario).dropna(axis=1, how="all"),
        vectors.drop(columns=["owner", "failure"]).dropna(axis=1, how="all"),
        states.assign(file=SIMULATED),
        _manoeuvres(truth, objects["object_id"]),
    )


def kept_by_size(
    scenario: Scenario, vectors: pd.DataFrame, settings: Settings | None = None
) -> pd.DataFrame:
    """By ``size``, the ``objects`` and the share that end with a vector within their fit span."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # The run gave them.
        objects, start = make_catalog(scenario, (settings or Settings()).classes)
    newest = vectors.reindex(columns=["object_id", "epoch"]).groupby("object_id")["epoch"].max()
    epochs = utc_times(pd.to_datetime(newest.reindex(objects["object_id"]), utc=True))
    kept = pd.Series(epochs >= start + duration(scenario.tracked_d - objects["span_d"].to_numpy()))
    by_size = kept.groupby(size_bands(objects["size_m"]), observed=True)
    return by_size.agg(objects="size", share_kept="mean").reset_index()


def tracked_catalog(scenario: Scenario, settings: Settings, estimator: str) -> "_Run":
    """The catalog, its true orbits, and the chance that each pass is tracked."""
    objects, start = make_catalog(scenario, settings.classes)
    truth = make_truth(scenario, objects, start, settings)
    legs = mean_elements(truth.initial, truth.starts, settings.data)
    orbits = Orbits(legs, start, LEG_S, settings.data, Sizes.of(objects))
    passes = passes_per_day(orbits, scenario.tasked_sensors)
    clear = passes[:, : len(scenario.sensors)] * clear_shares(scenario)
    probabilities = tracks_per_day(scenario, objects, passes) / np.where(clear > 0, clear, 1)
    return _Run(scenario, settings, estimator, objects, truth, orbits, probabilities)


class _Run(NamedTuple):
    scenario: Scenario
    settings: Settings
    estimator: str
    objects: pd.DataFrame
    truth: Truth
    orbits: Orbits
    probabilities: FloatArray

    def observed(self, first: int, end: int) -> Observed:
        """The observations of the objects from ``first`` up to ``end``."""
        scenario, names = self.scenario, self.objects["object_id"]
        passes = find_passes(self.orbits.take(np.arange(first, end)), scenario.sensors)
        passes = passes._replace(owner=passes.owner + first)
        random = stream(scenario.seed, "tracks", first)
        tracks = tracks_taken(scenario, passes, self.probabilities, self.orbits.start, random)
        return observe(scenario, tracks, self.truth, names, self.settings.measurements, random)

    def part(self, first: int) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """The observations, fits and true ephemeris of the batch of objects from ``first``."""
        scenario, truth, names = self.scenario, self.truth, self.objects["object_id"]
        settings = self.settings
        end = min(first + _OBJECTS_AT_ONCE, len(names))
        observed = self.observed(first, end)
        fits = fit_vectors(scenario, observed, self.objects, truth, settings, self.estimator)
        if scenario.truth.ephemeris == "continuous":
            nodes = continuous_nodes(truth, self.orbits.legs.take(np.arange(first, end)))
            nodes = nodes._replace(owner=nodes.owner + first)
        else:
            nodes = _scored_nodes(_usable(fits), settings.errors.horizons_h)
        return observed.table, fits, truth_table(truth, nodes, names)


def _usable(fits: pd.DataFrame) -> pd.DataFrame:
    """Successful fits, one an epoch. One that rejects all new observations repeats an epoch."""
    vectors = fits[fits["failure"] == ""]
    return vectors.drop_duplicates(["object_id", "epoch"], ignore_index=True)


def _scored_nodes(vectors: pd.DataFrame, horizons_h: tuple[float, ...]) -> Nodes:
    """Only the times at which the vectors' errors will be measured."""
    times = add_elapsed(utc_times(vectors["epoch"])[:, np.newaxis], np.multiply(horizons_h, 3600))
    return Nodes(np.repeat(vectors["owner"].to_numpy(), len(horizons_h)), times.ravel())


def _manoeuvres(truth: Truth, object_ids: pd.Series) -> pd.DataFrame:
    owner, legs = np.nonzero(truth.delta_v_m_s.any(axis=2) & np.isfinite(truth.initial[..., 0]))
    parts = zip(("radial", "intrack", "crosstrack"), truth.delta_v_m_s[owner, legs].T, strict=True)
    return pd.DataFrame(
        {
            "object_id": object_ids.array[owner],
            "time": pd.to_datetime(truth.starts[legs], utc=True),
            **{f"{axis}_m_s": values for axis, values in parts},
        }
    )


def _warn_of_failures(failures: pd.Series) -> None:
    """Warn of failed fits, counted by the first sentence of the reason; the rest may vary."""
    reasons = failures[failures != ""].str.replace(r"\. .*", "", regex=True)
    notes = [
        f"{count:,} of {len(failures):,} fits gave no vector: {reason}."
        for reason, count in reasons.value_counts().items()
    ]
    if failures.empty:
        notes = ["No object is tracked often enough for a fit, so there are no vectors."]
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=3)
