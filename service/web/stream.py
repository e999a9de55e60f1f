"""`/api/stream`: server-sent events. One watcher reads the store for all the viewers."""

import asyncio
import contextlib

from aiohttp import web
from sqlalchemy import Connection

from kawah.service.store.alerts import open_alerts
from kawah.service.store.events import latest_revision
from kawah.service.store.listing import changed_events
from kawah.service.store.store import Store, StoreError, to_json
from kawah.service.web.api.events import EventSummary

_POLL_S = 0.2
_KEEP_ALIVE_S = 15
_MOST_VIEWERS = 200
_MOST_AT_ONCE = 50
_QUEUE_LENGTH = 200


class Broadcast:
    """Each viewer has a bounded queue. One who falls behind is cut off, to reconnect and reload."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._queues: set[asyncio.Queue[bytes]] = set()
        self._revision: int | None = None
        self._alerts: dict[int, str] | None = None

    async def run(self) -> None:
        """Pass on what changes, for ever."""
        while True:
            with contextlib.suppress(StoreError):
                for frame in await self._store.reading(self._news):
                    for queue in list(self._queues):
                        if queue.full():
                            self._queues.remove(queue)
                        else:
                            queue.put_nowait(frame)
            await asyncio.sleep(_POLL_S)

    async def handle(self, request: web.Request) -> web.StreamResponse:
        """Serve one viewer."""
        if len(self._queues) >= _MOST_VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"there are {_MOST_VIEWERS} viewers already")
        headers = {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        response = web.StreamResponse(headers=headers)
        queue: asyncio.Queue[bytes] = asyncio.Queue(_QUEUE_LENGTH)
        self._queues.add(queue)
        try:
            await response.prepare(request)
            frame = b"retry: 2000\n\n"
            while queue in self._queues:
                await asyncio.wait_for(response.write(frame), _KEEP_ALIVE_S)
                frame = await _next_frame(queue)
        except (ConnectionError, TimeoutError):
            response.force_close()
        finally:
            self._queues.discard(queue)
        return response

    async def close(self, _: web.Application) -> None:
        """Let every viewer go."""
        while self._queues:
            with contextlib.suppress(asyncio.QueueFull):
                self._queues.pop().put_nowait(b"")

    def _news(self, connection: Connection) -> list[bytes]:
        frames = []
        revision = latest_revision(connection)
        alerts = {alert.id: alert.state for alert in open_alerts(connection)}
        if self._revision is not None and revision > self._revision + _MOST_AT_ONCE:
            frames.append(_frame("catalogue", {}))
        elif self._revision is not None and revision > self._revision:
            rows = changed_events(connection, self._revision, _MOST_AT_ONCE)
            frames += [_frame("event", EventSummary.of(row)) for row in rows]
        if self._alerts is not None and alerts != self._alerts:
            frames.append(_frame("alerts", {"open": len(alerts)}))
        self._revision, self._alerts = revision, alerts
        return frames


async def _next_frame(queue: asyncio.Queue[bytes]) -> bytes:
    try:
        return await asyncio.wait_for(queue.get(), _KEEP_ALIVE_S)
    except TimeoutError:
        return b": still here\n\n"


def _frame(name: str, value: object) -> bytes:
    return f"event: {name}\ndata: {to_json(value)}\n\n".encode()
