"""Where the server listens, and whom it answers."""

from __future__ import annotations

import ipaddress
import os
import re
import secrets
import socket
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import quote

from ..core.errors import InputError

USUAL_ADDRESS = "127.0.0.1:8080"
TOKEN = "WSN_TOKEN"
_NAME = r"[\w.-]*|\[[0-9a-fA-F:.]+\]"
_EVERY_ADDRESS = ("0.0.0.0", "::")


def _ip_of(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    return name == "localhost" or bool((ip := _ip_of(name)) and ip.is_loopback)


@dataclass(frozen=True)
class Access:
    """A `port` of 0 is any free one. With no `token`, none is asked for."""

    host: str
    port: int
    token: str

    @classmethod
    def of(cls, address: str) -> Access:
        """From `[HOST:]PORT`. The token is the environment's, or else a new one if it is needed."""
        found = re.fullmatch(rf"(?:({_NAME}):)?(\d{{1,5}})", address, re.ASCII)
        if not found or int(found[2]) >= 1 << 16:
            raise InputError(f"{address!r} must be [HOST:]PORT, as in 8080 or 0.0.0.0:8080")
        host, token = (found[1] or "127.0.0.1").strip("[]").lower(), os.environ.get(TOKEN, "")
        if not re.fullmatch(r"[!-~]*", token):
            raise InputError(f"{TOKEN} must be ASCII with no spaces, so that it fits in a header")
        return cls(
            host, int(found[2]), token or secrets.token_urlsafe(18) * (not _is_loopback(host))
        )

    def url(self, port: int) -> str:
        """What to open."""
        host = socket.gethostname() if self.host in _EVERY_ADDRESS else self.host
        query = f"?token={quote(self.token, '')}" * bool(self.token)
        return f"http://{f'[{host}]' if ':' in host else host}:{port}/{query}"

    def refusal(
        self, headers: Mapping[str, str], query: Mapping[str, str]
    ) -> tuple[int, str] | None:
        """The status and the reason, unless the request is welcome."""
        host = headers.get("Host", "").lower()
        found = re.fullmatch(rf"({_NAME})(:\d{{1,5}})?", host, re.ASCII)
        if not found or not self._is_ours(found[1].strip("[]")):
            return 403, "Foreign Host. Open it by the address that the server printed."
        if "Origin" in headers and headers["Origin"].lower() not in (
            f"http://{host}",
            f"https://{host}",
        ):
            return 403, "Foreign Origin. Another site's page may not read this one."
        scheme, _, bearer = headers.get("Authorization", "").partition(" ")
        given = (query.get("token", ""), bearer.strip() * (scheme.lower() == "bearer"))
        if self.token and not any(map(self._is_token, given)):
            return 401, "This needs the token. Open the whole address that the server printed."
        return None

    def _is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(errors="replace"), self.token.encode())

    def _is_ours(self, name: str) -> bool:
        """Any other name may be one that a stranger has pointed at this machine."""
        if _is_loopback(self.host) or _is_loopback(name):
            return _is_loopback(name)
        own = socket.gethostname().lower()
        return bool(_ip_of(name)) or name in (self.host, own, f"{own.partition('.')[0]}.local")
