"""Numbers as spreadsheets write them, with decimal commas or separators between thousands."""

import re
from collections.abc import Iterable

_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*|\d*)(?:[{mark}]\d+)?{_EXPONENT}"
    )
    for mark, other in ((".", ","), (",", "."))
}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that the cells prove; empty if they prove neither, or both."""
    proved = {
        mark
        for cell in cells
        for mark, pattern in _WRITTEN_WITH.items()
        if mark in cell and pattern.fullmatch(cell) and not _EITHER_WAY.fullmatch(cell)
    }
    return proved.pop() if len(proved) == 1 else ""


def plain_numeral(cell: str, mark: str) -> str:
    """A number with a point and no separators; any other text as it is.

    ``1,234`` is read by the table's decimal ``mark``. With none it stays, and is no number.
    """
    if _EITHER_WAY.fullmatch(cell):
        return cell.translate(_TO_PLAIN[mark]) if mark else cell
    for own_mark, pattern in _WRITTEN_WITH.items():
        if pattern.fullmatch(cell):
            return cell.translate(_TO_PLAIN[own_mark])
    return cell


def why_no_number(cell: str) -> str:
    if _EITHER_WAY.fullmatch(cell):
        return f'the comma in "{cell}" could mark decimals or thousands. Use a decimal point.'
    return f'"{cell}" is not a number.'
