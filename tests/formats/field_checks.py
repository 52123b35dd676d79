"""Holds a reader to its entry in the register of fields, by what it does with a changed file."""

import warnings

from catacc.exceptions import DataWarning, InputError
from tests.formats.samples import content_of


def outcome(read, content):
    """The records, or None if there are none, and all that was said in reading them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            reading = read(content)
            records, said = content_of(reading), reading.rejected["reason"].tolist()
        except InputError as error:
            records, said = None, [error.reason]
    return records, " ".join([*said, *(str(each.message) for each in caught)])


def check_field(fields, name, read, before, after, named_as=None):
    """``before`` is a sound file, and ``after`` the same with the field given another value.

    ``named_as`` is what a refusal or a warning calls the field, if not ``name``.
    """
    assert before != after, name
    (old, old_said), (new, said) = outcome(read, before), outcome(read, after)
    assert not old_said, old_said
    if fields.uses[name] == "flagged":
        assert (named_as or name) in said, f"{name} is not named in: {said}"
    else:
        assert not said, f"{name}: {said}"
        assert old.equals(new) == (fields.uses[name] == "ignored"), name


def check_ignored(fields, read, before, after):
    """All ignored fields at once, which is quicker: ``after`` has each of them changed."""
    (old, old_said), (new, said) = outcome(read, before), outcome(read, after)
    assert before != after
    assert not old_said + said, f"{fields.format_name}: {old_said} {said}"
    assert old.equals(new)
