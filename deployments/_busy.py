"""Makes the Prefect server try a request again when its database was busy.

On SQLite, a request that reads and then writes fails at once with 503 if anything else writes meanwhile. Prefect's
client sends it again, but its UI does not, so a press of Submit or Cancel would be lost.
"""

from __future__ import annotations

import asyncio
import random
from dataclasses import dataclass
from http import HTTPStatus

from starlette.types import ASGIApp, Message, Receive, Scope, Send

_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 3.0, 5.0, 5.0)


@dataclass
class RetryWhenBusy:
    """Repeats a request that the server's database was too busy to take."""

    app: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        heard: list[Message] = []
        for pause in _PAUSES:
            if await self._answered(scope, _replaying(heard, receive), send):
                return None
            await asyncio.sleep(pause * random.uniform(0.5, 1.5))
        return await self.app(scope, _replaying(heard, receive), send)

    async def _answered(self, scope: Scope, receive: Receive, send: Send) -> bool:
        """One attempt. An answer of 503 is withheld, along with the error that the server raises after it."""
        busy = False

        async def pass_on(message: Message) -> None:
            nonlocal busy
            busy = busy or message.get("status") == HTTPStatus.SERVICE_UNAVAILABLE
            if not busy:
                await send(message)

        try:
            await self.app(dict(scope), receive, pass_on)
        except Exception:
            if not busy:
                raise
        return not busy


def _replaying(heard: list[Message], receive: Receive) -> Receive:
    """Gives what earlier attempts have heard of the request, and then the rest, which it adds to `heard`."""
    earlier = list(heard)

    async def replay() -> Message:
        if earlier:
            return earlier.pop(0)
        heard.append(message := await receive())
        return message

    return replay
