"""Lets in only the user who started the app, and keeps their browser from reaching out."""

import hmac
from dataclasses import dataclass

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    # Charts and positions come with styles of their own. Scripts come only from the app.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; base-uri 'none'; "
        "form-action 'self'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@dataclass
class Guard:
    """The token is the first part of every path. A cookie would go to every port of this host."""

    app: ASGIApp
    token: str
    port: int

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            # The app has no sockets. A server answers this with 403.
            return await send({"type": "websocket.close"})

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        refusal = PlainTextResponse("Open the link that `lotwheel app` printed.", 403)
        return await (self.app if self._admits(scope) else refusal)(
            scope, receive, send_with_headers
        )

    def _admits(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        hosts = [f"{h}:{self.port}" for h in ("127.0.0.1", "localhost")]
        given = scope["path"].removeprefix("/").partition("/")[0]
        return (
            hmac.compare_digest(given.encode(errors="replace"), self.token.encode())
            and headers.get("host") in hosts
            and headers.get("origin") in (None, f"http://{headers['host']}")
        )
