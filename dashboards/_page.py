"""``dashboard/index.html``: one file that opens from disk, with no network.

Python works out the numbers, as small tables. The scripts in ``templates`` choose among their rows
and draw them, a view to a file.
"""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from catacc.classes.labels import EDR_GROUPS, MIXES, REGIMES
from catacc.dashboards._accuracy import accuracy_parts
from catacc.dashboards._datasets import dataset_parts
from catacc.dashboards._fits import fit_parts
from catacc.dashboards._kinds import Source, kind_parts
from catacc.dashboards._objects import object_parts, sampled_pieces
from catacc.dashboards._packing import Part, pack
from catacc.dashboards.plans import plan_parts
from catacc.files import replace_file
from catacc.warehouse.reservation import DASHBOARD
from catacc.warehouse.warehouse import DEFAULT_PATH, current_snapshot

_TEMPLATES = Path(__file__).with_name("templates")
_SHARED = ["format", "data", "elements", "filters", "tables", "charts", "curve"]
_VIEWS = [
    *("overview", "trend", "population", "worst"),
    *("explorer", "calculator", "plans"),
    *("fits", "reference", "realism", "left-out"),
]


def draw_dashboard(warehouse: str | PathLike[str] = DEFAULT_PATH) -> Path:
    """Draw the dashboard from the warehouse's tables, and return its path."""
    import jinja2
    from plotly.offline import get_plotlyjs

    source = Source.of(current_snapshot(Path(warehouse)))
    packed = [pack(part) for part in _parts(source, Path(warehouse))]
    cuts = [*(part.cut for part in packed), sampled_pieces(source.snapshot)]
    template = jinja2.Template(
        _text("index.html"), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    scripts = [*_SHARED, *(f"view-{name}" for name in _VIEWS), "app"]
    page = template.render(
        tables={name: text for part in packed for name, text in part.json_by_table.items()},
        names={"regimes": REGIMES, "edrGroups": EDR_GROUPS, "mixes": MIXES},
        cuts=[cut for cut in cuts if cut],
        style=_text("style.css"),
        script="\n".join(_text(f"{name}.js") for name in scripts),
        plotly=get_plotlyjs(),
    )
    path = Path(warehouse, DASHBOARD)
    path.parent.mkdir(exist_ok=True)
    replace_file(path, page)
    return path


def _parts(source: Source, warehouse: Path) -> Iterator[Part]:
    """Their kilobytes add up to 9,300, which with Plotly's 4,800 keeps the page under 15 MB."""
    for parts in (kind_parts, accuracy_parts, object_parts, dataset_parts, fit_parts):
        yield from parts(source)
    yield from plan_parts(warehouse)


def _text(name: str) -> str:
    return (_TEMPLATES / name).read_text("utf-8")
