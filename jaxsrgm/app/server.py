"""The server of the page. It listens on loopback, and answers only the page itself."""

import socket
import webbrowser
from threading import Thread

import uvicorn
from fastapi import FastAPI
from nicegui import app, ui
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from jaxsrgm.app.page import Page
from jaxsrgm.common import limits
from jaxsrgm.errors import DataError

_LOOPBACK = "127.0.0.1"
_ENVELOPE = 2**16  # what a form adds to the size of a file
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'"


class Guard:
    """Refuses other sites' requests and oversized uploads, and lets the page fetch nothing from outside."""

    def __init__(self, site: ASGIApp, port: int) -> None:
        self._site = site
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (_LOOPBACK, "localhost")}

    def _refusal(self, headers: Headers) -> PlainTextResponse | None:
        host = headers.get("host")
        if host not in self._hosts or headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("This server answers only its own page.", 403)
        if "transfer-encoding" in headers:
            return PlainTextResponse("An upload must state its length.", 411)
        if int(headers.get("content-length", 0)) > limits.MAX_BYTES + _ENVELOPE:
            return PlainTextResponse("The file is larger than the reader's limit.", 413)
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["content-security-policy"] = _POLICY
            await send(message)

        if scope["type"] == "lifespan" or not (refusal := self._refusal(Headers(scope=scope))):
            await self._site(scope, receive, with_policy)
        else:
            await (refusal if scope["type"] == "http" else WebSocketClose())(scope, receive, send)


def serve(port: int, browser: bool) -> None:
    """Serve the page until Ctrl-C. Each tab gets a page of its own."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise DataError(f"Cannot listen on port {port}: {error.strerror}. Leave out --port.") from None
    port = listener.getsockname()[1]
    address = f"http://{_LOOPBACK}:{port}/"

    def announce() -> None:
        print(f"The page is at {address} until you press Ctrl-C.", flush=True)
        if browser:
            Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    @ui.page("/")
    def index() -> None:
        Page()

    app.on_startup(announce)
    site = FastAPI(openapi_url=None)
    # A tab that is cut off for less than `reconnect_timeout`, as while a model compiles, keeps its data.
    ui.run_with(
        site,
        title="jaxsrgm",
        favicon="📈",
        language="en-US",
        tailwind=False,
        reconnect_timeout=120,
        show_welcome_message=False,
    )
    config = uvicorn.Config(Guard(site, port), log_level="warning", ws="wsproto", timeout_graceful_shutdown=1)
    uvicorn.Server(config).run([listener])
