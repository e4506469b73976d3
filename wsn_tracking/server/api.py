"""The HTTP server, in a thread of its own. It only reads."""

from __future__ import annotations

import asyncio
import logging
import os
import threading
import time
from collections.abc import Awaitable, Callable
from typing import Any

from aiohttp import web

from ..core.errors import InputError
from ..io.objects import as_json, estimate_object, finding_object
from ..live.board import Board
from .access import Access
from .page import document
from .stream import MOST_CLIENTS, PATIENCE, Stream

_PAGE_STREAM = "/page/stream"
MOST_CONNECTIONS = 128  # besides the streams; beyond that, the oldest are closed
LARGEST_MESSAGE = 1024  # bytes from a client, which has nothing to say
_PARTING = 1.0  # seconds
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
# aiohttp would log each malformed request, and with it perhaps the token.
_SILENT = logging.Logger(__name__, logging.CRITICAL + 1)

_Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class Server:
    """Serves a board from its making until `close`. `url` is the address to open."""

    def __init__(self, access: Access, board: Board) -> None:
        self._access, self._board, self._loop = access, board, asyncio.new_event_loop()
        self._html, self._policy = document()
        self._stream = Stream(self._loop, board.dropped)
        self._sockets: set[web.WebSocketResponse] = set()
        try:
            port = self._loop.run_until_complete(self._start())
        except (OSError, UnicodeError) as error:
            self._loop.close()
            number = getattr(error, "errno", None) or 0
            raise InputError(
                f"cannot listen on {access.host}:{access.port} "
                f"({os.strerror(number) if number > 0 else 'unknown host'}); choose another address"
            ) from None
        self.url, board.broadcast = access.url(port), self._stream.send
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    async def _start(self) -> int:
        @web.middleware
        async def guard(request: web.Request, handler: _Handler) -> web.StreamResponse:
            if refusal := self._access.refusal(request.headers, request.query):
                self._board.dropped["requests refused"] += 1
                asked = {"WWW-Authenticate": "Bearer"} if refusal[0] == 401 else {}
                return web.Response(status=refusal[0], text=refusal[1], headers=_HEADERS | asked)
            return await handler(request)

        board, app = (
            self._board,
            web.Application(middlewares=[guard], client_max_size=LARGEST_MESSAGE),
        )
        answers: dict[str, Callable[[web.Request], str]] = {
            "/api/tracks": lambda _: f"[{','.join(map(estimate_object, board.latest))}]",
            "/api/findings": lambda _: f"[{','.join(map(finding_object, board.findings))}]",
            "/api/site": lambda _: as_json(board.site()),
            "/page/status": lambda request: as_json(board.status(request.query.get("target", ""))),
        }
        app.add_routes([web.get(path, _as_handler(answer)) for path, answer in answers.items()])
        app.add_routes([web.get("/", self._page), web.get("/api/stream", self._follow)])
        app.add_routes([web.get(_PAGE_STREAM, self._follow)])
        self._runner = web.AppRunner(app, access_log=None, logger=_SILENT)
        await self._runner.setup()
        self._listener = await self._loop.create_server(
            self._accept, self._access.host, self._access.port
        )
        return int(self._listener.sockets[0].getsockname()[1])

    def _connections(self) -> list[Any]:
        assert self._runner.server is not None
        return [one.transport for one in self._runner.server.connections if one.transport]

    def _accept(self) -> asyncio.Protocol:
        plain = [one for one in self._connections() if one not in self._stream.clients]
        for one in plain[: max(len(plain) + 1 - MOST_CONNECTIONS, 0)]:
            one.abort()
        assert self._runner.server is not None
        return self._runner.server()

    async def _page(self, request: web.Request) -> web.Response:
        host = request.host if "[" not in request.host else "localhost"  # CSP has no IPv6
        policy = {"Content-Security-Policy": self._policy.format(host=host)}
        return web.Response(text=self._html, content_type="text/html", headers=_HEADERS | policy)

    async def _follow(self, request: web.Request) -> web.StreamResponse:
        if len(self._sockets) >= MOST_CLIENTS:
            self._board.dropped["clients refused"] += 1
            return web.Response(
                status=503, text=f"The stream has its limit of {MOST_CLIENTS} clients."
            )
        socket = web.WebSocketResponse(
            timeout=_PARTING, heartbeat=PATIENCE, compress=False, max_msg_size=LARGEST_MESSAGE
        )
        transport = request.transport
        self._sockets.add(socket)
        try:
            await socket.prepare(request)
            if transport is not None:
                if request.path == _PAGE_STREAM:
                    self._stream.pages.add(transport)
                self._stream.clients[transport] = time.monotonic()
                async for _ in socket:
                    pass
        finally:
            self._sockets.discard(socket)
            self._stream.pages -= {transport}
            if (
                transport
                and self._stream.clients.pop(transport, None)
                and transport.get_write_buffer_size()
            ):
                transport.abort()  # or it would wait for ever for a client that does not read
        return socket

    def close(self) -> None:
        """Send what is left, and stop."""
        self._board.broadcast = len
        asyncio.run_coroutine_threadsafe(self._stop(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _stop(self) -> None:
        self._listener.close()
        self._stream.flush()
        if closing := [asyncio.ensure_future(one.close(code=1001)) for one in self._sockets]:
            await asyncio.wait(closing, timeout=_PARTING)
        for transport in self._connections():
            transport.abort()
        await asyncio.sleep(0)
        for task in (tasks := asyncio.all_tasks() - {asyncio.current_task()}):
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


def _as_handler(answer: Callable[[web.Request], str]) -> _Handler:
    async def handle(request: web.Request) -> web.Response:
        return web.Response(text=answer(request), content_type="application/json", headers=_HEADERS)

    return handle
