"""The ways in which JSON spells a field or a table, and the names that tell what a record is."""

import re
from functools import lru_cache
from itertools import islice

from catacc.columns import ERROR_COLUMNS, OBSERVATION_COLUMNS, SENSOR_COLUMNS, VECTOR_COLUMNS
from catacc.formats.io._json_syntax import Node, Object
from catacc.formats.io.delimited import column_name

ELEMENT_LINE = re.compile(
    r"(?:1 +[A-Z]?\d{1,9}[A-Z ] .{8} [ \d]{5}\.\d{4}|2 +[A-Z]?\d{1,9} +\d{1,3}\.\d{4} +\d{1,3}\.\d)"
)
"""The start of either line of an element set, wherever it stands."""

# A record with fields of several kinds is of the first.
KINDS = {
    "conjunction": "sat[12][xyz](dot)?",
    "error": "errorm|horizonh",
    "observation": "range(rate)?k?ms?|(azimuth|elevation|ra|dec)deg|cos(east|north)",
    "state": "[xyz]k?m|v[xyz]k?ms",
    "mean elements": "meanmotion|meananomaly|raofascnode|argofpericenter",
    "message": "[xyz](dot)?",
    "sensor": "(lat|latitude|lon|long|longitude)deg",
}
_KIND_PATTERNS = {kind: re.compile(pattern) for kind, pattern in KINDS.items()}
_VALUE_KEYS = {"value", "text", "date", "numberdouble", "numberint", "numberlong"}
_UNIT_KEYS = {"unit", "units", "uom"}
_HEADING_KEYS = {"columns", "fields", "header", "headers", "columnnames", "cols"}
_TRIPLE = re.compile(r"(?:(pos|position|r)|vel|velocity|v)(?:vector)?(?:(k?m)(?:s|ps|pers)?)?")
_LENGTH_UNIT = re.compile(r"(k?m)(?:s|ps|pers)?")
_SET_APART = re.compile(r"cov|sigma|uncertaint|std|man(o?euv|_)|launch|decay|relative")
_OF_THE_RECORD = {"frame", "refframe", "referenceframe", "epoch", "time", "objectid"}
_SAME_GROUP = {"satellite": "object", "sat": "object", "target": "object", "covariance": "cov"}


@lru_cache(maxsize=4096)
def letters(key: str) -> str:
    return column_name(key).replace("_", "")


_COLUMNS = {
    letters(name): name
    for name in (*VECTOR_COLUMNS, *OBSERVATION_COLUMNS, *SENSOR_COLUMNS, *ERROR_COLUMNS)
} | {
    **dict.fromkeys(["sensorname", "sensorid"], "sensor"),
    **dict.fromkeys(["timesystem", "timescale", "epochscale"], "time_system"),
    **{f"{time}{leaf}": time for time in ("epoch", "time") for leaf in ("utc", "iso")},
    "framename": "frame",
    "arcstart": "arc_start",
    "rangekm": "range_km",
}


@lru_cache(maxsize=4096)
def kind_of_key(key: str) -> str | None:
    """The kind of record that this key shows, if it shows one."""
    name = letters(key)
    return next((kind for kind, keys in _KIND_PATTERNS.items() if keys.fullmatch(name)), None)


@lru_cache(maxsize=4096)
def name_in_group(group: str, key: str) -> str:
    """``start`` in the group ``fit`` is ``fit_start``; most keys stand for themselves."""
    own = letters(group)
    if column := _COLUMNS.get(_SAME_GROUP.get(own, own) + letters(key)):
        return column
    apart = _SET_APART.match(group.lower()) and (letters(key) in _OF_THE_RECORD or kind_of_key(key))
    return f"{group}_{key}" if apart else key


def plain_members(key: str, value: Node) -> list[tuple[str, Node]] | None:
    """A value with its unit, or a position or velocity, as plain fields; else None."""
    if isinstance(value, Object):
        if value.damaged:
            return None
        parts = {letters(name): part for name, part in value.members}
    else:
        parts = {"value": value}
    unit = next((parts.pop(name) for name in _UNIT_KEYS if name in parts), None)
    inner = next(iter(parts.values())) if len(parts) == 1 and parts.keys() <= _VALUE_KEYS else None
    if triple := _TRIPLE.fullmatch(letters(key)):
        axes = (
            inner
            if isinstance(inner, list)
            else [parts.pop(n, None) or parts.pop(f"v{n}", None) for n in "xyz"]
        )
        if len(axes) == 3 and all(isinstance(axis, str) for axis in axes):
            length = _LENGTH_UNIT.fullmatch(letters(unit)) if isinstance(unit, str) else None
            scale = length[1] if length else None if unit else triple[2]
            form = (
                f"{key}_{{}}" if not scale else f"{{}}_{scale}" if triple[1] else f"v{{}}_{scale}_s"
            )
            rest = [] if inner else list(parts.items())
            return [*zip(map(form.format, "xyz"), axes, strict=True), *rest]
    if not isinstance(inner, str):
        return None
    if not isinstance(unit, str):
        return [(key, inner)]
    if not kind_of_key(key) and kind_of_key(f"{key}_{unit}"):
        return [(f"{key}_{unit}", inner)]
    return [(key, inner), (f"{key}_unit", unit)]


def with_rows_as_objects(node: Object) -> Object:
    """An object that holds a table by columns, or headings beside rows, with a list of objects."""
    headings = next(
        (names for key, value in node.members if (names := _headings(key, value))), None
    )
    if headings:
        members = [
            (key, _rows(headings, value, node.line))
            for key, value in node.members
            if letters(key) not in _HEADING_KEYS
        ]
        return node._replace(members=members)
    columns = {key: cells for key, value in node.members if (cells := _column(value))}
    telling = [cells for key, cells in columns.items() if _heads_column(key, cells)]
    if not telling:
        return node
    labels = telling[0].keys()
    uneven = {key for key, cells in columns.items() if cells.keys() != labels}
    # A column of another length would give its cells to the wrong rows.
    if len(columns) - len(uneven) < 2 or any(
        _heads_column(key, columns[key]) or letters(key) in (*_COLUMNS, *_OF_THE_RECORD)
        for key in uneven
    ):
        return node
    columns = {key: cells for key, cells in columns.items() if key not in uneven}
    rows: list[Node] = [
        Object([(key, cells[label]) for key, cells in columns.items()], node.line)
        for label in labels
    ]
    rest = [(key, value) for key, value in node.members if key not in columns]
    return node._replace(members=[*rest, ("data", rows)])


def under_first_row(rows: list[Node], line: int) -> list[Node]:
    """A list of lists whose first holds the headings, as objects; any other list as it is."""
    if len(rows) > 1 and isinstance(first := rows[0], list):
        names = [name for name in first if isinstance(name, str)]
        if len(names) == len(first) and any(map(_is_heading, names)):
            return [_row(names, row, line) for row in rows[1:]]
    return rows


def _is_heading(key: str) -> bool:
    name = letters(key)
    return bool(kind_of_key(key)) or name in ("objectid", "noradcatid") or name.endswith("line1")


def _heads_column(key: str, cells: dict[str, Node]) -> bool:
    texts = [cell for cell in islice(cells.values(), 3) if isinstance(cell, str)]
    if len({start[0] for text in texts for start in ELEMENT_LINE.findall(text)}) == 1:
        return True  # It holds only first lines of element sets, or only second ones.
    return _is_heading(key) and not any(letters(label) in _VALUE_KEYS for label in list(cells)[:3])


def _column(value: Node) -> dict[str, Node]:
    if isinstance(value, Object):
        cells = dict(value.members)
    else:
        cells = {str(n): cell for n, cell in enumerate(value)} if isinstance(value, list) else {}
    return {} if any(isinstance(cell, Object | list) for cell in cells.values()) else cells


def _headings(key: str, value: Node) -> list[str]:
    if letters(key) not in _HEADING_KEYS or not isinstance(value, list):
        return []
    names = [dict(one.members).get("name") if isinstance(one, Object) else one for one in value]
    return [str(name) for name in names] if all(isinstance(name, str) for name in names) else []


def _rows(headings: list[str], value: Node, line: int) -> Node:
    return [_row(headings, row, line) for row in value] if isinstance(value, list) else value


def _row(headings: list[str], row: Node, line: int) -> Node:
    """A row of another length keeps its keys and no values, and so is rejected."""
    if not isinstance(row, list):
        return row
    cells = row if len(row) == len(headings) else [None] * len(headings)
    return Object(list(zip(headings, cells, strict=True)), line)
