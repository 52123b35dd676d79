"""Sending alarms through Prefect's notification blocks. No address is printed, logged or stored."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from catacc.exceptions import InputError
from catacc.flows.alarms.state import Alarms

WEBHOOK = "CATACC_WEBHOOK_URL"


def check_webhook() -> None:
    address = os.environ.get(WEBHOOK, "").strip()
    if address and not address.startswith(("https://", "http://")):
        raise InputError(f"{WEBHOOK} must start with https:// or http://.")


def deliver(alarms: Alarms, warehouse: Path) -> list[str]:
    """Send what is new or left over, and give a warning for each recipient that was not reached."""
    recipients = [*alarms.blocks, *([WEBHOOK] if os.environ.get(WEBHOOK, "").strip() else [])]
    alarms.address(recipients, warehouse)
    alarms.save(warehouse)
    failures = []
    for name in recipients:
        while waiting := alarms.unsent[name]:
            if cause := _send(name, *waiting[0]):
                failures.append(f"Not sent to {name} ({cause}). The next run tries again.")
                break
            del waiting[0]
            alarms.save(warehouse)
    return failures


def _send(recipient: str, subject: str, body: str) -> str:
    """Why it failed, or nothing. An exception's own text may hold the address, and is not used."""
    cause = "no such notification block could be loaded"
    try:
        with _no_logging():
            block = _block(recipient)
            # Without this, most blocks pass over a failure in silence.
            with block.raise_on_failure():
                cause = ""
                block.notify(body, subject)
    except Exception as error:
        status = getattr(getattr(error, "response", None), "status_code", None)
        return cause or (f"HTTP {status}" if status else type(error).__name__)
    return ""


def _block(recipient: str) -> Any:
    from prefect.blocks.core import Block
    from prefect.blocks.notifications import CustomWebhookNotificationBlock

    if recipient != WEBHOOK:
        return Block.load(recipient)
    message = {"text": "{{subject}}\n{{body}}", "subject": "{{subject}}", "body": "{{body}}"}
    address = os.environ[WEBHOOK].strip()
    return CustomWebhookNotificationBlock(
        name="catacc", url=address, json_data=message, headers=None, cookies=None
    )


@contextmanager
def _no_logging() -> Iterator[None]:
    """HTTP clients log the address of each request."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)
