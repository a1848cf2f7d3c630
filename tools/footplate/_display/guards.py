"""Who may talk to the server, and what the page may load."""

import ipaddress
import re
import secrets

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

PRIVATE_PREFIX = "/api/"
_HOST = re.compile(r"(?:\[(?P<six>[0-9a-f:.]+)\]|(?P<name>[a-z0-9._-]+))(?::\d{1,5})?", re.ASCII)
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]


class Guard:
    """Middleware that checks each request. The page's own files are open; data needs the token."""

    def __init__(self, app: ASGIApp, token: str, host: str, loopback: bool) -> None:
        self._app = app
        self._authorization = f"Bearer {token}".encode()
        self._names = {"localhost", host.lower()}
        self._loopback = loopback

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_HEADERS]
            await send(message)

        answer = self._refusal(scope["path"], Headers(scope=scope)) or self._app
        await answer(scope, receive, send_with_policy)

    def _refusal(self, path: str, headers: Headers) -> PlainTextResponse | None:
        host = headers.get("host", "").lower()
        if not self._is_own(host):
            return PlainTextResponse("use the address that footplate printed", 403)
        if not path.startswith(PRIVATE_PREFIX):
            return None
        own_origin = f"http://{host}"
        foreign = headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
        if foreign or headers.get("origin", own_origin).lower() != own_origin:
            return PlainTextResponse("another site's page may not use this display", 403)
        offered = headers.get("authorization", "").encode("latin-1")
        if not secrets.compare_digest(offered, self._authorization):
            return PlainTextResponse("the token is missing or wrong", 401)
        return None

    def _is_own(self, host: str) -> bool:
        """Anybody can point a host name at this machine, so accept only addresses and our names."""
        match = _HOST.fullmatch(host)
        if match is None:
            return False
        if match["name"] in self._names:
            return True
        try:
            address = ipaddress.ip_address(match["six"] or match["name"])
        except ValueError:
            return False
        return address.is_loopback or not self._loopback
