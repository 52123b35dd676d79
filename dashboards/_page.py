"""``dashboard/index.html``: a page that opens from disk, with no network.

The numbers come from the warehouse and the library, as small tables. The scripts in ``templates``
choose among their rows and draw them, with one script for each view. Only the pages of single
objects need more than this one file: see ``_object_files``.
"""

from os import PathLike
from pathlib import Path

from catacc.classes.labels import BEHAVIOURS, EDR_GROUPS, MIXES, REGIMES
from catacc.columns import GROWTH_AGES_H
from catacc.dashboards._object_files import OBJECTS_FOLDER, remove_other_buckets, write_object_files
from catacc.dashboards._packing import pack
from catacc.dashboards._tables import page_parts
from catacc.files import replace_file
from catacc.warehouse.recent import RECENT_DAYS
from catacc.warehouse.reservation import DASHBOARD
from catacc.warehouse.statistics import MOST_PIECES, ByKind
from catacc.warehouse.warehouse import DEFAULT_PATH, current_snapshot

_TEMPLATES = Path(__file__).with_name("templates")
_NAMES = {
    "regimes": REGIMES,
    "edrGroups": EDR_GROUPS,
    "mixes": MIXES,
    "behaviours": BEHAVIOURS,
    "groupings": ["behaviour", "type", "constellation", "height"],
    "agesH": GROWTH_AGES_H,
    "recentDays": RECENT_DAYS,
}
_SHARED = ["format", "data", "elements", "filters", "tables", "charts", "curve", "figures"]
_OF_OBJECTS = ["loading", "search", "object-history", "view-object"]
_VIEWS = [
    "overview",
    "groups",
    "growth",
    "trend",
    "population",
    "worst",
    "providers",
    "explorer",
    "calculator",
    "plans",
    "sites",
    "fits",
    "reference",
    "realism",
    "left-out",
]


def draw_dashboard(warehouse: str | PathLike[str] = DEFAULT_PATH) -> Path:
    """Draw the dashboard again from a warehouse's tables.

    Parameters
    ----------
    warehouse
        The folder of a warehouse that has had at least one run.

    Returns
    -------
    Path
        The page, ``dashboard/index.html`` in the warehouse. The data of each object's page is in
        ``objects`` beside it.
    """
    import jinja2
    from plotly.offline import get_plotlyjs

    source = ByKind.of(current_snapshot(Path(warehouse)))
    packed = [pack(part) for part in page_parts(source, Path(warehouse))]
    cuts = [part.cut for part in packed if part.cut]
    if (count := source.snapshot.count("reference_pieces")) > MOST_PIECES:
        cuts.append(
            f"Reference orbits are summed up from {MOST_PIECES:,} of their {count:,} pieces."
        )
    template = jinja2.Template(
        template_text("index.html"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    scripts = [*_SHARED, *(f"view-{name}" for name in _VIEWS), *_OF_OBJECTS, "app"]
    page = template.render(
        tables={name: text for part in packed for name, text in part.json_by_table.items()},
        names=_NAMES,
        cuts=cuts,
        style=template_text("style.css"),
        script="\n".join(template_text(f"{name}.js") for name in scripts),
        plotly=get_plotlyjs(),
    )
    path = Path(warehouse, DASHBOARD)
    written = write_object_files(source.snapshot, path.parent / OBJECTS_FOLDER)
    replace_file(path, page)
    remove_other_buckets(path.parent / OBJECTS_FOLDER, written)
    return path


def template_text(name: str) -> str:
    return (_TEMPLATES / name).read_text("utf-8")
