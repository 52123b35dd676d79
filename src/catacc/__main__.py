"""``python -m catacc`` is the ``catacc`` command."""

from catacc.cli import main

main()
