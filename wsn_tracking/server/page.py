"""The live page as one document, so that the token in its address is all that it needs."""

from __future__ import annotations

import base64
import hashlib
from pathlib import Path

from ..reporting import look

_ASSETS = Path(__file__).with_name("assets")
_SCRIPTS = ("link.js", "floor.js", "panel.js", "teach.js", "live.js")


def _own(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def document() -> tuple[str, str]:
    """The HTML, and the policy under which nothing but its own script runs."""
    script, style = (
        "\n".join([*look.scripts(), *map(_own, _SCRIPTS)]),
        look.style() + _own("live.css"),
    )
    html = _own("live.html").replace("</head>", f"<style>{style}</style></head>")
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; "
        "img-src data:; connect-src 'self' ws://{host} wss://{host}; base-uri 'none'"
    )
    return html.replace("</body>", f"<script>{script}</script></body>"), policy
