"""Object tables: what a SATCAT, or a user, says of each object."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from catacc.classes.groups import parse_object_type
from catacc.columns import TEXT
from catacc.exceptions import InputError
from catacc.formats.io.cells import all_column_names, read_cells
from catacc.formats.io.found import Found
from catacc.formats.io.opening import Source
from catacc.formats.tables.table import Table
from catacc.orbits import DataSettings

LABEL_COLUMNS = dict.fromkeys(["object_id", "label", "value"], TEXT)
"""A row for each cell of an object table. An empty cell has a null value."""

# In a SATCAT, OBJECT_ID is the international designator.
_IDS = ("norad_cat_id", "norad_id", "object_id")
_OTHER_NAMES = {"name": "object_name", "type": "object_type"}
_SATCAT_NAMES = {"satname": "object_name", "country": "owner", "rcs_size": "size", "rcs": "size"}
_SATCAT_ONLY = {"ops_status_code", "data_status_code", "launch_site", "intldes", *_SATCAT_NAMES}
_SATCAT_UNUSED = {
    *("ops_status_code", "launch_date", "launch_site", "decay_date", "data_status_code"),
    *("orbit_center", "orbit_type", "period", "inclination", "apogee", "perigee"),
    *("intldes", "launch", "site", "decay", "comment", "commentcode", "rcsvalue", "file"),
    *("launch_year", "launch_num", "launch_piece", "current", "object_number"),
}
_COMPUTED = re.compile(
    "series|theory|regime|edr_group|behaviour|height|vectors|catalog|(error|with_manoeuvres)_p.*"
    r"|newest_epoch|manoeuvres|last_manoeuvre|worse|change_(ratio|p_value)|expected_p\d\d_.*"
)
_TIMES = ("epoch", "time", "horizon_h")
_ROW_NUMBERS = re.compile(r"|index_level_\d+|unnamed_\d+")
_SIZE_EDGES_M2 = (0.1, 1.0)
"""Between Space-Track's small, medium and large radar cross sections."""


def recognises(source: Source) -> bool:
    names = all_column_names(source, _IDS)
    return bool(names) and set(_TIMES).isdisjoint(names)


def read(source: Source, _data: DataSettings | None) -> Found:
    names = [name for name in all_column_names(source, _IDS) if not _ROW_NUMBERS.fullmatch(name)]
    if not (columns := _columns(names)):
        raise InputError("the table has only ids. Add a column of labels, such as fleet.")
    cells = read_cells(source, names)
    if taken := next(filter(_COMPUTED.fullmatch, columns), None):
        reason = f"catacc works out {taken} itself. Give the column another name."
        raise InputError(reason, line=cells.header_line)
    table = Table(cells, source.path)
    ids = table.identifiers(next(name for name in _IDS if name in names)).astype("str")
    values = {label: _values(table, name, label) for label, name in columns.items()}
    # Space-Track's history of changes holds an object's earlier entries too.
    current = table.texts("current").ne("N") | ("current" in columns)
    entries = pd.DataFrame({"object_id": ids, **values})[current].drop_duplicates()
    again = ids.index.isin(entries.index[entries.duplicated("object_id")])
    table.reject(again, "an earlier row gives other values for this object. Give each one row.")
    rows, rejections = table.found({"object_id": ids})
    kept = entries[entries.index.isin(rows.index)].set_index("object_id")
    return Found(
        pd.DataFrame({"value": kept.stack()}).rename_axis(["object_id", "label"]).reset_index(),
        rejections,
    )


def sizes(source: Source) -> Found:
    """Each row's diameter and cross-section as numbers, where the labels give only a class."""
    names = all_column_names(source, _IDS)
    table = Table(read_cells(source, names), source.path)
    ids = table.identifiers(next(name for name in _IDS if name in names))
    columns: dict[str, pd.Series] = {"object_id": ids.astype("str")}
    for name in ("size_m", "rcs_m2"):
        columns[name] = table.numbers(name)
        table.reject(columns[name] <= 0, f"{name} must be above 0. Leave it empty if not known.")
    if _columns(names).get("size") == "rcs":
        listed_m2 = table.numbers("rcs")
        columns["rcs_m2"] = columns["rcs_m2"].fillna(listed_m2.where(listed_m2 > 0))
    return Found(*table.found(columns))


def _columns(names: Sequence[str]) -> dict[str, str]:
    """The column that gives each label. One that has the label's own name comes first."""
    is_satcat = "norad_cat_id" in names and not _SATCAT_ONLY.isdisjoint(names)
    unused = {*_IDS, *(_SATCAT_UNUSED if is_satcat else ())}
    renamed = _OTHER_NAMES | (_SATCAT_NAMES if is_satcat else {})
    used = sorted((name for name in names if name not in unused), key=renamed.__contains__)
    return {renamed.get(name, name): name for name in reversed(used)}


def _values(table: Table, name: str, label: str) -> pd.Series:
    if name == "rcs" and label == "size":
        areas_m2 = table.numbers(name)
        classes = np.array(["small", "medium", "large"])[np.digitize(areas_m2, _SIZE_EDGES_M2)]
        return pd.Series(classes, dtype=TEXT).where(areas_m2 > 0)
    texts = table.texts(name)
    if label == "object_type":
        return texts.map(parse_object_type, na_action="ignore").astype("str")
    return texts.str.lower() if name == "rcs_size" else texts
