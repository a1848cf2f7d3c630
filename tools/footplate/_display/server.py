"""The web server. The page asks for the newest picture, so no client has a queue to grow."""

import asyncio
import contextlib
import ipaddress
import logging
import os
import secrets
import socket
from importlib import resources
from typing import Protocol

import msgspec
import uvicorn
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from footplate._display.commands import MAX_BYTES, RefusedError
from footplate._display.guards import PRIVATE_PREFIX, Guard
from footplate._display.messages import Greeting, Listening, Setup
from footplate._errors import InputError

_BODY_WITHIN_S = 2.0
_MAX_TIME_S = 1e9
_MEDIA_TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "svg": "image/svg+xml",
}


class Source(Protocol):
    """A run or a recording."""

    setup: Setup

    def view(self, at_s: float) -> object:
        """A picture and its circumstances. A run has only its newest."""

    def command(self, text: str) -> None:
        """Raises RefusedError."""


class Server:
    """Owns the listening socket and the token, and serves the page and one source's pictures."""

    def __init__(self, listening: Listening) -> None:
        """Takes the port at once. Raises InputError."""
        self._host = listening.host
        self._socket = _listen(listening)
        self._token = secrets.token_urlsafe(16)
        bound, port = self._socket.getsockname()[:2]
        address = ipaddress.ip_address(bound)
        if address.is_unspecified:
            bound = "127.0.0.1" if address.version == 4 else "::1"
        shown = f"[{bound}]" if address.version == 6 else bound
        # The token follows the #, since a browser leaves that part out of its requests.
        self.greeting = Greeting(f"http://{shown}:{port}/#{self._token}", address.is_loopback)

    def serve(self, source: Source) -> None:
        """Until SIGINT or SIGTERM."""
        app = Guard(_application(source), self._token, self._host, self.greeting.loopback)
        config = uvicorn.Config(
            app,
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level=logging.CRITICAL,  # no client may write on the terminal
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        with self._socket, contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([self._socket])


def _listen(listening: Listening) -> socket.socket:
    host, port = listening.host, listening.port
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(
            host, port, type=socket.SOCK_STREAM
        )[0]
    except (OSError, ValueError):
        raise InputError(f"the display's host {host!r} is unknown; try 127.0.0.1") from None
    try:
        plain = socket.create_server(address, family=family)
    except OSError as error:
        reason = os.strerror(error.errno).lower() if error.errno else error
        raise InputError(
            f"the display cannot listen on {host} port {port}: {reason}; "
            "choose another, or leave both out for a free port on this machine"
        ) from None
    # asyncio sends small answers without delay only if the socket names its protocol.
    return socket.socket(family, kind, protocol, plain.detach())


def _application(source: Source) -> Starlette:
    files = _page_files()

    async def page(request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in files:
            raise RefusedError(404, "there is no such file")
        return Response(files[name], media_type=_MEDIA_TYPES[name.rpartition(".")[2]])

    async def setup(_: Request) -> Response:
        return _json(source.setup)

    async def view(request: Request) -> Response:
        return _json(source.view(_time_s(request.query_params.get("at_s", "0"))))

    async def command(request: Request) -> Response:
        source.command(await _short_body(request))
        return Response(status_code=204)

    routes = [
        Route(PRIVATE_PREFIX + "view", view),
        Route(PRIVATE_PREFIX + "setup", setup),
        Route(PRIVATE_PREFIX + "command", command, methods=["POST"]),
        Route("/", page),
        Route("/{name}", page),
    ]
    return Starlette(routes=routes, exception_handlers={RefusedError: _refuse})


def _page_files() -> dict[str, bytes]:
    """Read once, so that no request names a path on the disk."""
    entries = (resources.files("footplate._display") / "page").iterdir()
    # The report inlines its scales, so they export nothing. Playback folds a night by them.
    scales = (resources.files("footplate._report") / "assets" / "scales.js").read_bytes()
    return {"scales.js": scales + b"\nexport { folding };\n"} | {
        entry.name: entry.read_bytes()
        for entry in entries
        if entry.name.rpartition(".")[2] in _MEDIA_TYPES
    }


async def _refuse(_: Request, error: Exception) -> Response:
    return PlainTextResponse(str(error), error.status if isinstance(error, RefusedError) else 500)


def _json(value: object) -> Response:
    return Response(msgspec.json.encode(value), media_type="application/json")


def _time_s(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= (time_s := float(text)) <= _MAX_TIME_S:
            return time_s
    raise RefusedError(400, "at_s must be a time in seconds")


async def _short_body(request: Request) -> str:
    body = b""
    try:
        async with asyncio.timeout(_BODY_WITHIN_S):
            async for chunk in request.stream():
                body += chunk
                if len(body) > MAX_BYTES:
                    raise RefusedError(413, f"a command has at most {MAX_BYTES} bytes")
    except (TimeoutError, ClientDisconnect):
        raise RefusedError(408, "the command did not arrive whole") from None
    return body.decode(errors="replace")
