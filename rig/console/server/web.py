"""The page, its socket and its files. Only this computer may ask, and only with the token."""

import asyncio
import json
import secrets
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from tornado.httputil import HTTPServerRequest
from tornado.web import Application, HTTPError, RequestHandler
from tornado.websocket import WebSocketClosedError, WebSocketHandler

from rig.console.server import listings
from rig.console.server.feed import PULSE_S, Feed
from rig.console.server.hub import Hub
from rig.console.server.traces import View
from rig.console.wire import Message

_PAGE = Path(__file__).parents[1] / "page"
_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}
# Bokeh and the reports style their own elements. Nothing may come from another address.
_OWN_ONLY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; form-action 'none'"
)
_REFUSAL = "Open the whole address that eegrig printed, with its token.\n"
_MAX_PAGES = 16


def application(
    hub: Hub, token: str, port: int, tell_rig: Callable[[Message], None]
) -> Application:
    # The token is in each path, as a cookie would also go to every other port of this computer.
    routes: list[Any] = [
        (r"/", _Index),
        (r"/[\w-]+/socket", Socket),
        (r"/[\w-]+/(page|bokeh|calibration|report)/([\w.-]+)", _File),
    ]
    return Application(
        routes,
        default_handler_class=_Missing,
        log_function=lambda _: None,  # an address holds the token
        websocket_max_message_size=2**16,
        hub=hub,
        token=token,
        hosts=[f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")],
        tell_rig=tell_rig,
        sockets=set(),
    )


def _is_allowed(request: HTTPServerRequest, token: str, hosts: list[str]) -> bool:
    in_query = request.query_arguments.get("token", [b""])[0]
    given = request.path.split("/")[1].encode() or in_query
    host = request.headers.get("Host")
    # A browser names the origin of every socket, and of each request that another site can read.
    needs_origin = "Upgrade" in request.headers
    origin = request.headers.get("Origin", None if needs_origin else f"http://{host}")
    has_token = secrets.compare_digest(given, token.encode())
    return has_token and host in hosts and origin == f"http://{host}"


class _Private(RequestHandler):
    def set_default_headers(self) -> None:
        self.set_header("Content-Security-Policy", f"{_OWN_ONLY}; frame-ancestors 'self'")
        self.set_header("Referrer-Policy", "no-referrer")
        self.set_header("Cache-Control", "no-store")
        self.set_header("X-Content-Type-Options", "nosniff")

    def prepare(self) -> None:
        if not _is_allowed(self.request, self.settings["token"], self.settings["hosts"]):
            raise HTTPError(403)

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        self.set_header("Content-Type", "text/plain")
        self.finish(_REFUSAL if status_code == 403 else "There is no such page.\n")

    def log_exception(self, *_: Any) -> None:
        """Log nothing, as Tornado would include the address."""


class _Missing(_Private):
    def get(self) -> None:
        raise HTTPError(404)


class _Index(_Private):
    def get(self) -> None:
        self.write(
            (_PAGE / "index.html").read_text("utf-8").replace("TOKEN", self.settings["token"])
        )


class _File(_Private):
    def get(self, kind: str, name: str) -> None:
        hub: Hub = self.settings["hub"]
        if kind in ("page", "bokeh"):
            file: Path | None = (_PAGE if kind == "page" else _bokeh_scripts()) / name
        else:
            file = hub.report() if kind == "report" else listings.calibration_page(hub.rig, name)
            self.add_header("Content-Security-Policy", "script-src 'none'")
        if not (file and file.suffix in _TYPES and file.is_file()):
            raise HTTPError(404)
        self.set_header("Content-Type", f"{_TYPES[file.suffix]}; charset=utf-8")
        self.write(file.read_bytes())


class Socket(_Private, WebSocketHandler):
    def open(self, *_: str, **__: str) -> None:
        if len(sockets := self.settings["sockets"]) >= _MAX_PAGES:
            self.close()
            return
        sockets.add(self)
        self.set_nodelay(True)
        self._feed, self.wake = Feed(self.settings["hub"]), asyncio.Event()
        self._sending = asyncio.create_task(self._keep_sending())
        self.settings["hub"].list_anew()
        self.settings["tell_rig"](Message("opened", None))

    def on_message(self, message: str | bytes) -> None:
        if self not in self.settings["sockets"]:
            return
        with suppress(ValueError, ValidationError, RecursionError):
            match json.loads(message):
                case {"do": "drawn"}:
                    self._feed.has_drawn = True
                case {"do": "view", "view": view, "electrode": str() | None as electrode}:
                    self._feed.view = None if view is None else View.model_validate(view)
                    self._feed.electrode = electrode
                case {"do": "list"}:
                    self.settings["hub"].list_anew()
                case request:
                    self.settings["tell_rig"](Message("request", request))
        self.wake.set()

    def on_close(self) -> None:
        if self in self.settings["sockets"]:
            self.settings["sockets"].remove(self)
            self._sending.cancel()

    async def _keep_sending(self) -> None:
        """One message at a time, so that nothing piles up for a page that does not read."""
        try:
            while True:
                self.wake.clear()
                for message in self._feed.messages():
                    await self.write_message(message, binary=isinstance(message, bytes))
                with suppress(TimeoutError):
                    async with asyncio.timeout(PULSE_S):
                        await self.wake.wait()
        except WebSocketClosedError:
            return
        finally:
            self.close()  # after a fault of ours, the page connects anew


def _bokeh_scripts() -> Path:
    """Found without importing Bokeh, whose Python half is not needed."""
    spec = find_spec("bokeh")
    assert spec
    assert spec.origin
    return Path(spec.origin).parent / "server/static/js"
