"""Columns that are not read, but seem meant to be one that is."""

import difflib
import re
import warnings
from collections.abc import Collection, Mapping, Sequence

from catacc._exceptions import DataWarning
from catacc.formats._cells import column_names
from catacc.formats._opening import Source

_ALIKE = 0.8


def warn_of_lookalikes(
    source: Source, known: Collection[str], optional: Sequence[str], words: Mapping[str, str]
) -> None:
    """Such a column is spelt nearly like an absent ``optional`` one, or has its ``words``."""
    names = column_names(source, known)
    absent = [name for name in optional if name not in names]
    for name in (name for name in names if name not in known):
        meant = [one for one in absent if one in words and re.search(words[one], name)]
        if meant := meant or difflib.get_close_matches(name, absent, n=1, cutoff=_ALIKE):
            message = f"{source.path}: the column {name} is not read. Should it be {meant[0]}?"
            warnings.warn(message, DataWarning, stacklevel=2)
