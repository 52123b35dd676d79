"""``dashboard/index.html``: one file that opens from disk, with no network."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from catacc._caveats import caveats
from catacc._classes import MIXES
from catacc._keys import CLASS_KEYS, KIND_KEYS, SAMPLE_KEYS
from catacc.dashboards._figures import Figure, accuracy_figure, curve_figure
from catacc.dashboards._overview import in_class_order, kind_title, read_overview
from catacc.warehouse._manifest import replace_file
from catacc.warehouse._reservation import DASHBOARD
from catacc.warehouse._snapshot import Snapshot
from catacc.warehouse._warehouse import DEFAULT_PATH, current_snapshot

_FORMULAS = {
    ("power", False): "a + b x^c",
    ("power", True): "a + b x + c x^d",
    ("exponential", False): "a + b e^(c x)",
    ("exponential", True): "a + b x + c e^(d x)",
}


class _Panel(NamedTuple):
    title: str
    figure: Figure
    captions: list[str]


class _ClassSection(NamedTuple):
    title: str
    kind: str
    panels: list[_Panel]


def draw_dashboard(warehouse: str | PathLike[str] = DEFAULT_PATH) -> Path:
    """Draw the dashboard from the warehouse's tables, and return its path."""
    import jinja2
    from plotly.offline import get_plotlyjs

    snapshot = current_snapshot(Path(warehouse))
    overview = read_overview(snapshot)
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page = templates.get_template("index.html").render(
        overview=overview,
        accuracy=[(table, accuracy_figure(table.numbers)) for table in overview.accuracy],
        classes=list(_class_sections(snapshot)),
        plotly=get_plotlyjs(),
    )
    path = Path(warehouse, DASHBOARD)
    path.parent.mkdir(exist_ok=True)
    replace_file(path, page)
    return path


def _class_sections(snapshot: Snapshot) -> Iterator[_ClassSection]:
    """The classes that have at least one curve."""
    points, curves, bands, unfitted = map(snapshot.read, ("points", "curves", "bands", "unfitted"))
    tables = (curves[curves["selected"]], bands, unfitted)
    by_sample = [dict(list(table.groupby(SAMPLE_KEYS))) for table in tables]
    points = in_class_order(points).sort_values(KIND_KEYS, kind="stable")
    for _, rows in points.groupby([*KIND_KEYS, *CLASS_KEYS], sort=False):
        samples = [
            (
                own,
                *(
                    found.get(keys, table[:0])
                    for found, table in zip(by_sample, tables, strict=True)
                ),
            )
            for keys, own in rows.groupby(SAMPLE_KEYS)
        ]
        if any(len(sample[1]) for sample in samples):
            first = rows.iloc[0]
            tracking = f"mix {first['mix']} ({MIXES[first['mix']]})"
            title = f"{first['regime']}, EDR group {first['edr_group']}, {tracking}"
            kind = " ".join([f"{kind_title(first)}.", *caveats(rows[:1])])
            yield _ClassSection(title, kind, [_panel(*sample) for sample in samples])


def _panel(
    points: pd.DataFrame, curves: pd.DataFrame, bands: pd.DataFrame, unfitted: pd.DataFrame
) -> _Panel:
    captions = [
        f"{curve['percentile']:g}th: {_FORMULAS[curve['form'], curve['linear_term']]} by "
        f"{curve['method'].replace('_', ' ')}, quality {curve['quality']}"
        for _, curve in curves.iterrows()
    ]
    captions += [f"{row['percentile']:g}th: {row['reason']}" for _, row in unfitted.iterrows()]
    hours = points["horizon_h"].iloc[0]
    title = f"After {hours:g} h" if hours else "At epoch"
    return _Panel(title, curve_figure(points, curves, bands), captions)
