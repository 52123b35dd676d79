"""The share of forecast errors inside the 95 % ellipsoid; with --fit, the shipped defaults first.

python -m studies.forecast_covariance DATA [--fit]

The defaults are fitted to half of the objects, in the first three weeks of each month, and to four
cases with truth. The other objects, dates and cases are held out.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from catacc.columns import STATE
from catacc.forecasting import covariance_sizes as sizes
from catacc.forecasting.covariance_classes import class_growth
from catacc.orbits.elements import rtn_axes
from experiments import forecast_trials as trials
from experiments.true_errors import HELD_OUT

DEFAULTS = Path(__file__).parents[1] / "src/catacc/forecasting/data/covariance_defaults.csv"
OBJECTS_A_REGIME = {"debris-2026-08": 250, "active-2026-08": 140, "active-2026-05": 250}
FITTED_CASES = {"LEO": ["sentinel3a-2024", "ajisai"], "higher": ["lageos1", "gps-2025"]}
CHOSEN_ON = [*FITTED_CASES["LEO"], *FITTED_CASES["higher"], "iss-2024"]
SHARE, SIGMAS_AT_MEDIAN = 0.95, 0.6745
SHAPE_SHARE, SIGMAS_AT_SHAPE = 0.85, 1.44
"""The ellipsoid's shape is taken at a lower quantile than its size, which few objects decide."""


def errors_of(trial, defaults):
    """Each state's errors from the curved orbit, beside its object's prior and its sigmas."""
    index, age_d = trial.states["history"].to_numpy(), trial.states["offset_h"].to_numpy() / 24
    priors = trial.priors(defaults)
    parts_m = np.einsum("nij,nj->ni", rtn_axes(trial.states[STATE].to_numpy()), trial.offsets_m())
    parts_m[:, 0] -= parts_m[:, 1] ** 2 / (2 * priors["axis_m"].to_numpy()[index])
    sigmas = sizes.sigmas_at(priors, sizes.own_corrections(priors, trial.backtests), index, age_d)
    table = priors.iloc[index].assign(age_d=age_d)
    table[["r", "i", "c"]] = abs(parts_m)
    table[["r/sigma", "i/sigma", "c/sigma"]] = abs(parts_m) / np.column_stack(sigmas[:3])
    return table


def curve(errors):
    """Quantile regression, in logarithms, of the errors of one kind of object."""
    measured = np.log(errors[["r", "i", "c"]].to_numpy() / SIGMAS_AT_SHAPE + 1)
    age_d, drag_m_d2 = errors["age_d"].to_numpy(), errors["drag_m_d2"].to_numpy()

    scale = sizes.scales(errors)

    def loss(logs):
        over = measured - np.log(sizes.curve_m(np.exp(logs)[np.newaxis], scale, drag_m_d2, age_d))
        return np.mean(np.logaddexp(0, 20 * over) / 20 - (1 - SHAPE_SHARE) * over)

    start = np.log([200, 1000, 200, 50, 1000, 50, 300, 0.1])
    bounds = [(0, 13)] * 7 + [(np.log(0.1), np.log(3))]
    return np.exp(minimize(loss, start, bounds=bounds, options={"gtol": 1e-6}).x)


def shortfall(cases, defaults, ages):
    """For some ranges of age, the factor on each kind's sigmas that puts 95 % of errors inside."""
    scores = pd.concat(case.scores(defaults) for case in cases)
    for youngest_h, oldest_h in ages:
        own = scores[scores["offset_h"].between(youngest_h, oldest_h)]
        factors = np.sqrt(own.groupby("kind")["squared"].quantile(SHARE) / trials.INSIDE_BELOW)
        yield factors.reindex(defaults.index, fill_value=1.0)


def fit(months, true_cases):
    """Curves for an object of which nothing is measured; then the tails and the hidden error."""
    histories = [history for history, _ in months]
    alone = [trial.alone() for month in months for trial in month]
    defaults = sizes.shipped_defaults().astype(float)
    defaults[sizes.TAILS], defaults[sizes.HIDDEN] = 1.5, 0.0
    defaults[["late_tail", "fit_tail"]] = 1.0
    for kind, errors in pd.concat(errors_of(trial, defaults) for trial in alone).groupby("kind"):
        defaults.loc[kind, sizes.CURVE] = curve(errors)
    for _ in range(3):
        (factor,) = shortfall(alone, defaults, [(0, 168)])
        defaults[sizes.CURVE] = defaults[sizes.CURVE].mul(factor, axis=0)

    ratios = []
    for trial in [trial for month in months for trial in month]:
        priors = trial._replace(pairs=trial.pairs[:0]).priors(defaults)
        ratio, weight = class_growth(priors, trial.pairs)
        ratios.append(priors.assign(ratio=ratio)[weight > 0])
    usual = pd.concat(ratios).groupby("kind")["ratio"].median()
    defaults["class_ratio"] = usual.reindex(defaults.index, fill_value=1.0)

    plain = [trial.by_sgp4() for trial in histories]
    known = defaults.index != "LEO unknown"
    for _ in range(2):
        errors = pd.concat(errors_of(trial, defaults) for trial in plain).groupby("kind")
        needed = errors[["r/sigma", "i/sigma", "c/sigma"]].quantile(SHAPE_SHARE) / SIGMAS_AT_SHAPE
        defaults.loc[known, sizes.TAILS] *= needed.loc[defaults.index[known]].to_numpy()
    for _ in range(4):
        early, late = shortfall(plain, defaults, [(0, 18), (36, 168)])
        defaults[sizes.TAILS] = defaults[sizes.TAILS].mul(early**1.3 / late**0.3, axis=0)
        defaults["late_tail"] = (defaults["late_tail"] * (late / early) ** 1.5).clip(0.7, 10)
    for _ in range(3):
        (factor,) = shortfall(histories, defaults, [(0, 168)])
        defaults["fit_tail"] = (defaults["fit_tail"] * factor**1.5).clip(1, 2)
    # Short histories have too few past errors, and too mixed a class, for figures of their own.
    tails = [*sizes.TAILS, "late_tail", "fit_tail", "class_ratio"]
    defaults.loc[~known, tails] = defaults.loc["LEO manoeuvring", tails].to_numpy()

    for zone, cases in true_cases.items():
        rows = defaults.index.str.startswith("LEO") == (zone == "LEO")
        defaults.loc[rows, sizes.HIDDEN] = hidden_ppm(cases, defaults)
    return defaults


def hidden_ppm(cases, defaults):
    """The worst case of the true error of fits at epoch, where they agree with their reference."""
    unit = defaults.assign(**dict.fromkeys(sizes.HIDDEN, 1.0))
    parts_ppm = [
        rows[["r", "i", "c"]].median() / (rows[sizes.HIDDEN[0]] * rows["axis_m"] / 1e6).median()
        for rows in (errors_of(c, unit).query("age_d < 0.75 and method != 'sgp4'") for c in cases)
    ]
    return np.max(parts_ppm, axis=0) / SIGMAS_AT_MEDIAN


def coverage(trial, single, defaults, by):
    """Per cent inside: of the forecast, at three ranges of age too, of SGP4, and of a lone set."""
    scores = trial.scores(defaults).assign(all="all")
    ages = pd.cut(scores["offset_h"], [-1, 12, 72, 168], labels=["to 12 h", "to 72 h", "to 7 d"])
    groups = scores.groupby(by)
    table = groups.agg(objects=("object_id", "nunique"), rows=("inside", "size"))
    table["forecast"] = 100 * groups["inside"].mean()
    table = table.join(100 * scores.groupby([*by, ages], observed=False)["inside"].mean().unstack())
    others = {"sgp4": trial.by_sgp4(), "defaults alone": (single or trial).alone()}
    for name, other in (others | ({"one set": single} if single else {})).items():
        table[name] = 100 * other.scores(defaults).assign(all="all").groupby(by)["inside"].mean()
    return table.assign(radius_m=groups["radius_m"].median()).round(1)


def fitting_month(data, month):
    sets = trials.sample(data, month, 0, OBJECTS_A_REGIME[month])
    last = sets["epoch"].max().floor("D") - 7 * trials.DAY
    return trials.month_trials(sets[sets["epoch"] < last], [4, 7, 10])


def write(defaults):
    defaults.map(lambda value: float(f"{value:.3g}")).to_csv(DEFAULTS, float_format="%g")


def main(data, refit):
    cases = {name: trials.true_trial(data, name) for name in [*CHOSEN_ON, *HELD_OUT]}
    if refit:
        months = [fitting_month(data, month) for month in OBJECTS_A_REGIME]
        write(fit(months, {zone: [cases[n] for n in own] for zone, own in FITTED_CASES.items()}))
    defaults = pd.read_csv(DEFAULTS, index_col="kind")
    tables = {name: coverage(case, None, defaults, ["regime"]) for name, case in cases.items()}
    print(pd.concat(tables).to_string())
    for month, most in OBJECTS_A_REGIME.items():
        held_out = trials.month_trials(trials.sample(data, month, 1, most), [4, 7])
        for by in (["all"], ["regime", "edr_group"], ["kind"]):
            print(month, coverage(*held_out, defaults, by).to_string(), sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--fit", action="store_true", help="write the shipped defaults anew")
    arguments = parser.parse_args()
    main(arguments.data, arguments.fit)
