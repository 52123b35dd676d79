"""How far a run has come, for whoever listens to the ``catacc.progress`` logger."""

import logging

LOGGER = logging.getLogger("catacc.progress")


def report(stage: str, done: int = 0, total: int | None = None) -> None:
    LOGGER.info("%s", stage, extra={"done": done, "total": total})
