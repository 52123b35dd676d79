"""The failures and warnings that catacc explains in its own words."""

from os import PathLike


class CataccError(Exception):
    """A run that could not finish. The command line prints it and exits with 1."""


class InputError(CataccError, ValueError):
    """Bad input or usage. The command line prints it and exits with 2.

    Parameters
    ----------
    reason
        The cause, and the way out.
    file
        The file at fault, if there is one.
    line
        The line of that file, from 1.

    Examples
    --------
    >>> print(InputError("the epoch is missing.", "vectors.csv", 14))
    vectors.csv, line 14: the epoch is missing.
    """

    def __init__(
        self, reason: str, file: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(reason, file, line)
        self.reason = reason
        self.file = file
        self.line = line

    def __str__(self) -> str:
        if self.file is None:
            return self.reason
        place = f"{self.file}, line {self.line}" if self.line else f"{self.file}"
        return f"{place}: {self.reason}"


class EarthDataError(InputError):
    """A fault in a file of Earth data, which must not be blamed on the input that needed it."""


class DataWarning(UserWarning):
    """The work went on under an assumption that the user should know of. Runs record these."""
