"""Whom the server answers, and its limits."""

import asyncio
import http.client
import socket
from contextlib import ExitStack, closing

import aiohttp
import pytest
from serving import HOSTILE, until

from wsn_tracking import InputError
from wsn_tracking.live.board import About, Board
from wsn_tracking.server import api, stream
from wsn_tracking.server.access import Access

ROUTES = (
    "/",
    "/api/tracks",
    "/api/findings",
    "/api/site",
    "/page/status",
    "/page/stream",
    "/api/stream",
)
UPGRADE = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec-WebSocket-Version": "13"}
UPGRADE["Sec-WebSocket-Key"] = "A" * 22 + "=="


@pytest.fixture
def started():
    with ExitStack() as stack:

        def start():
            board = Board(About("a test", float))
            server = stack.enter_context(closing(api.Server(Access.of("0"), board)))
            return board, int(server.url.split(":")[2].split("/")[0])

        yield start


def status_of(port, path, method="GET", **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as link:
        link.request(method, path, headers={**(UPGRADE if "stream" in path else {}), **headers})
        return link.getresponse().status


def listener(port):
    link = socket.create_connection(("127.0.0.1", port), 30)
    lines = ["GET /api/stream HTTP/1.1", "Host: localhost", *map(": ".join, UPGRADE.items())]
    link.sendall("\r\n".join([*lines, "", ""]).encode())
    assert b" 101 " in link.recv(4096)
    return link


@pytest.mark.parametrize("path", ROUTES)
def test_each_route_asks_for_the_token_host_and_origin_and_only_reads(started, monkeypatch, path):
    monkeypatch.setenv("WSN_TOKEN", "s3cret")
    (_, port), fine = started(), 101 if "stream" in path else 200
    assert status_of(port, path) == status_of(port, f"{path}?token=%C3%A9") == 401
    assert status_of(port, path, Authorization="Bearer s3cre") == 401
    assert status_of(port, path, Authorization="Bearer s3cret") == fine
    path += "?token=s3cret"
    assert (
        status_of(port, path, Host=f"localhost:{port}", Origin=f"http://localhost:{port}") == fine
    )
    for host in ("stranger.example", "localhost.stranger.example", "127.0.0.1@stranger.example"):
        assert status_of(port, path, Host=host) == 403
    for origin in ("http://stranger.example", "null", f"http://127.0.0.1:{port + 1}"):
        assert status_of(port, path, Origin=origin) == 403
    assert {status_of(port, path, method) for method in ("POST", "PUT", "DELETE")} == {405}


def test_any_other_address_gets_a_token_of_its_own():
    assert Access.of("8080") == Access("127.0.0.1", 8080, "")
    one, other = Access.of("0.0.0.0:80"), Access.of("[::]:80")
    assert one.token != other.token and one.url(80).endswith(f"/?token={one.token}")
    assert one.refusal({"Host": "192.0.2.7"}, {})[0] == 401
    assert one.refusal({"Host": "192.0.2.7"}, {"token": one.token}) is None
    assert one.refusal({"Host": "stranger.example"}, {"token": one.token})[0] == 403


def test_a_port_that_is_taken_is_named(started):
    with pytest.raises(InputError, match="already in use"):
        api.Server(Access.of(str(started()[1])), Board(About("another", float)))


def test_the_limits_on_clients_connections_and_sizes(started):
    _, port = started()
    with ExitStack() as stack:
        clients = [stack.enter_context(listener(port)) for _ in range(stream.MOST_CLIENTS)]
        assert status_of(port, "/api/stream") == 503
        clients[0].sendall(b"\x81\xfe\x10\x00" + bytes(4 + 0x1000))
        assert clients[0].recv(4) == b"\x88\x02" + (1009).to_bytes(2, "big")
        clients[0].close()
        until(lambda: status_of(port, "/api/stream") == 101)
        idle = []
        for _ in range(api.MOST_CONNECTIONS + 8):
            idle.append(stack.enter_context(socket.create_connection(("127.0.0.1", port), 30)))
        until(lambda: status_of(port, "/api/tracks") == 200)
        idle.append(stack.enter_context(socket.create_connection(("127.0.0.1", port), 30)))
        assert status_of(port, "/api/tracks", Padding="x" * 10_000) in (400, 431)
        assert idle[0].recv(1) == b""


def test_a_client_that_never_reads_costs_the_others_nothing(started, monkeypatch):
    board, port = started()

    async def follow():
        async with aiohttp.ClientSession() as session:
            link = await session.ws_connect(f"http://127.0.0.1:{port}/api/stream")
            await asyncio.sleep(0.1)
            for turn in range(150):
                texts = [f"{turn} {HOSTILE}".ljust(size) for size in (125, 126, 65535, 65536)]
                board.broadcast(texts)
                assert [await link.receive_str(timeout=30) for _ in texts] == texts

    with listener(port) as deaf:
        asyncio.run(follow())
        assert 0 < board.dropped["objects not sent to a slow client"] < 600
        monkeypatch.setattr(stream, "PATIENCE", 0.0)
        board.broadcast(["the last"])
        assert sum(map(len, iter(lambda: deaf.recv(1 << 20), b""))) < 150 * 130_000
