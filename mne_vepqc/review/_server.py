"""The page's server. It answers only this computer, and only those who have its token.

No request names a file: results are asked for by their place in the queue, and the
page's own files come from a fixed list.
"""

from __future__ import annotations

import asyncio
import hmac
import json
import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.resources import files
from typing import Any

from bokeh.resources import Resources
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application, HTTPError, RequestHandler

from ._figures import figures
from ._session import OutdatedError, Session
from ._writer import Writer

_ADDRESS = "127.0.0.1"
_TYPES = {
    "html": "text/html; charset=utf-8",
    "css": "text/css; charset=utf-8",
    "js": "text/javascript; charset=utf-8",
    "pdf": "application/pdf",
}
#: Bokeh writes its styles into the page. Nothing else may be inline or from elsewhere.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'"
)
#: A report runs scripts of its own, so it is kept apart from the page.
_REPORT_POLICY = "sandbox allow-scripts; default-src 'unsafe-inline' data:"
_LARGEST_REQUEST = 1 << 20


class Server:
    """Serves a session on a free port. Make it inside a running event loop."""

    def __init__(self, session: Session, writer: Writer, reader: str) -> None:
        self.session, self.writer, self.reader = session, writer, reader
        self.token = secrets.token_urlsafe(24)
        static = files(__package__) / "static"
        self.files = {path.name: path.read_bytes() for path in static.iterdir()}
        script = Resources("inline", components=["bokeh"], log_level="warn").js_raw
        self.files["bokeh.js"] = "\n".join(script).encode()
        self.figures = figures()
        self._thread = ThreadPoolExecutor(1)
        self._waiting = 0
        routes: Any = [
            (r"/[^/]+/([a-z]+\.[a-z]+)?", _File),
            (r"/[^/]+/start", _Start),
            (r"/[^/]+/state/([0-9]{1,9})", _State),
            (r"/[^/]+/result/([0-9]{1,9})", _Result),
            (r"/[^/]+/document/([0-9]{1,9})", _Document),
        ]
        application = Application(
            routes,
            server=self,
            default_handler_class=_Missing,
            log_function=lambda handler: None,  # a log would hold the token
        )
        self._http = HTTPServer(application, max_body_size=_LARGEST_REQUEST)
        sockets = bind_sockets(0, _ADDRESS)
        self._http.add_sockets(sockets)
        self.host = f"{_ADDRESS}:{sockets[0].getsockname()[1]}"
        self.url = f"http://{self.host}/{self.token}/"

    async def work(self, function: Callable[..., Any], *args: Any) -> Any:
        """Call a function in the thread that measures."""
        self._waiting += 1
        try:
            return await asyncio.wrap_future(self._thread.submit(function, *args))
        finally:
            self._waiting -= 1

    def prepare_next(self, index: int) -> None:
        """Measure ahead the result that accepting this one leads to."""
        items = self.session.items
        for place in (*range(index + 1, len(items)), *range(index)):
            if not (items[place].problem or items[place].summary.get("accepted_by")):
                self.meanwhile(self.session.prepare, place)
                return

    def meanwhile(self, function: Callable[..., None], index: int) -> None:
        """Start work on a result that ends as soon as the reader wants something."""
        with suppress(RuntimeError):  # the server has stopped
            self._thread.submit(function, index, lambda: self._waiting > 0)

    def state(self) -> dict[str, Any]:
        """Return the queue, and how far the results' files are written."""
        session, (pending, failures) = self.session, self.writer.state()
        failed = [
            f"{session.name(index)}: {session.explain(failures[item.folder])}"
            for index, item in enumerate(session.items)
            if item.folder in failures
        ]
        return {"queue": session.queue(), "writing": pending, "failed": failed}

    def stop(self) -> None:
        """Take no more requests, and finish the decisions that were received."""
        self._http.stop()
        self._waiting += 1
        self._thread.shutdown()


class _Guarded(RequestHandler):
    """Refuses other hosts and origins, and any address without the token."""

    @property
    def server(self) -> Server:
        server: Server = self.settings["server"]
        return server

    def set_default_headers(self) -> None:
        self.clear_header("Server")
        self.set_header("Content-Security-Policy", _POLICY)
        self.set_header("Cache-Control", "no-store")
        self.set_header("Referrer-Policy", "same-origin")
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("Cross-Origin-Resource-Policy", "same-origin")

    def prepare(self) -> None:
        headers, host = self.request.headers, self.server.host
        token = self.request.path.removeprefix("/").partition("/")[0]
        if not (
            hmac.compare_digest(token.encode(), self.server.token.encode())
            and headers.get("Host") == host
            and headers.get("Origin") in (None, f"http://{host}")
        ):
            raise HTTPError(403)

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(f"{status_code}. Open the address that mne-vepqc review printed.")

    def index(self, text: str) -> int:
        """Return a place in the queue."""
        if int(text) >= len(self.server.session.items):
            raise HTTPError(404)
        return int(text)


class _Missing(_Guarded):
    def prepare(self) -> None:
        super().prepare()
        raise HTTPError(404)


class _File(_Guarded):
    def get(self, name: str | None) -> None:
        if (name := name or "index.html") not in self.server.files:
            raise HTTPError(404)
        self.set_header("Content-Type", _TYPES[name.rpartition(".")[2]])
        self.finish(self.server.files[name])


class _Start(_Guarded):
    def get(self) -> None:
        server = self.server
        start = {"reader": server.reader, "blind": server.session.blind}
        self.finish(start | {"figures": server.figures, "state": server.state()})


class _State(_Guarded):
    def get(self, place: str) -> None:
        revision = self.server.session.revision(self.index(place))
        self.finish(self.server.state() | {"revision": revision})


class _Result(_Guarded):
    async def get(self, place: str) -> None:
        await self._answer(self.server.session.view, index := self.index(place))
        self.server.meanwhile(self.server.session.anticipate, index)

    async def post(self, place: str) -> None:
        try:
            request = json.loads(self.request.body)
        except ValueError:
            raise HTTPError(400) from None
        await self._answer(self.server.session.decide, self.index(place), request)

    async def _answer(
        self, function: Callable[..., Any], index: int, *args: Any
    ) -> None:
        try:
            answer = {"view": await self.server.work(function, index, *args)}
        except Exception as error:
            answer = {"error": self.server.session.explain(error)}
            self.set_status(409 if isinstance(error, OutdatedError) else 400)
        await self.finish(answer | {"state": self.server.state()})
        self.server.prepare_next(index)


class _Document(_Guarded):
    def get(self, place: str) -> None:
        if (path := self.server.session.document(self.index(place))) is None:
            raise HTTPError(404)
        self.set_header("Content-Type", _TYPES[path.suffix[1:]])
        if path.suffix == ".html":
            self.set_header("Content-Security-Policy", _REPORT_POLICY)
        else:
            self.clear_header("Content-Security-Policy")  # it would block the viewer
        self.finish(path.read_bytes())
