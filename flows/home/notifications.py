"""Tells the office's staff of an event, by the notification block that the settings name."""

from __future__ import annotations

from logging import Logger, LoggerAdapter
from typing import Any

from prefect.blocks.core import Block

from flows.home.settings import Settings


def notify(settings: Settings, event: str, subject: str, body: str, log: Logger | LoggerAdapter) -> None:
    """Send a message, if there is a block and the settings ask for this kind of event. A failure is logged."""
    if settings.notify_block and event in settings.notify_on:
        try:
            block: Any = Block.load(settings.notify_block)
            with block.raise_on_failure():  # otherwise an Apprise block says nothing of a failed send
                block.notify(body, f"pdptw: {subject}")
        except Exception as error:
            log.warning('The notification "%s" could not be sent: %s', subject, error)
