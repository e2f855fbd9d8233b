"""Tells the office's staff of an event, by the notification block that the settings name."""

from __future__ import annotations

from typing import Any

from prefect.blocks.core import Block

from flows.home.settings import Settings


def notify(settings: Settings, event: str, subject: str, body: str) -> None:
    """Send a message, if there is a block and the settings ask for this kind of event."""
    if settings.notify_block and event in settings.notify_on:
        block: Any = Block.load(settings.notify_block)
        block.notify(body, f"pdptw: {subject}")
