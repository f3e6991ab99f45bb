"""The pages and routes as one Tornado application, with the gate in front of all of it."""

import secrets
import socket
import ssl
from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.util.token import check_token_signature, get_session_id
from panel.io.application import build_applications
from panel.io.reload import IGNORED_MODULES
from panel.io.server import get_static_routes
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.ioloop import IOLoop, PeriodicCallback
from tornado.web import OutputTransform, RedirectHandler, StaticFileHandler

from lifelinemap.project.accounts import Accounts
from lifelinemap.resources import ASSETS
from lifelinemap_app.field import routes as field_routes
from lifelinemap_app.server import bundles, login, people, project_routes, report_routes, tile_routes
from lifelinemap_app.server.gate import COOKIE, Gate, Refused, viewer_of
from lifelinemap_app.server.memory import Housekeeper
from lifelinemap_app.server.patches import QuickProtocol
from lifelinemap_app.server.route import Refusal
from lifelinemap_app.viewer import Viewer
from lifelinemap_app.workspace import Workspace

BuildApp = Callable[[Workspace, Viewer], Any]

_SESSION_GRACE_MS = 120_000
"""How long a new session waits for its browser, which may be loading scripts over a poor network."""
_MAX_MESSAGE_BYTES = 32 * 2**20  # uploads arrive in pieces smaller than this

# For its autoreload Panel lists new modules after each page, and fails on one that another thread is importing.
IGNORED_MODULES.append("")


def start_server(
    workspace: Workspace,
    accounts: Accounts | None,
    sockets: list[socket.socket],
    build_app: BuildApp,
    tls: ssl.SSLContext | None = None,
) -> BaseServer:
    """Serve on the running event loop. With `accounts`, everything but the login page needs a login."""
    application = _Application(workspace, accounts, build_app)
    http_server = HTTPServer(application, idle_connection_timeout=120, ssl_options=tls)
    http_server.add_sockets(sockets)
    server = BaseServer(IOLoop.current(), application, http_server)
    server.start()
    return server


class _Application(BokehTornado):
    def __init__(self, workspace: Workspace, accounts: Accounts | None, build_app: BuildApp) -> None:
        def page() -> Any:
            viewer = viewer_of(pn.state.curdoc.session_context.request)
            return build_app(workspace.seen_by(viewer), viewer)

        self._gate = Gate(accounts)
        self._housekeeper = Housekeeper()
        self._ticking = PeriodicCallback(self._tick, 1000)
        routes = [
            *report_routes.routes(workspace),
            *project_routes.routes(workspace),
            *tile_routes.routes(workspace),
            *field_routes.routes(workspace),
            *login.routes(accounts),
            *people.routes(accounts, workspace),
            (r"/assets/(.*)", StaticFileHandler, {"path": str(ASSETS)}),
            *get_static_routes({}),
        ]
        super().__init__(
            build_applications({"/": page}, title="Lifeline Map", location=False),
            extra_patterns=routes,
            extra_websocket_origins=["*"],  # the gate has a stricter rule, for every kind of request
            sign_sessions=True,
            secret_key=secrets.token_hex(32).encode(),
            session_token_expiration=30 * 86_400,
            # Bokeh copies headers and cookies into the page, where a script could read them.
            exclude_headers=["Authorization", "Cookie"],
            exclude_cookies=[COOKIE, login.DEVICE_COOKIE],
            unused_session_lifetime_milliseconds=_SESSION_GRACE_MS,
            check_unused_sessions_milliseconds=2_000,
            websocket_max_message_size_bytes=_MAX_MESSAGE_BYTES,
            websocket_ping_interval=30,  # finds the phones that vanished without closing
            compress_response=accounts is not None,
            use_index=False,
        )
        icon = "/favicon.ico", RedirectHandler, {"url": "/assets/logo.svg"}
        self.add_handlers(".*", [icon, *bundles.routes()])  # ahead of Bokeh's
        self.add_transform(_SafetyHeaders)

    def resources(self, absolute_url: str | bool | None = None) -> Any:
        # Nothing here draws with WebGL, and each bundle delays the first map.
        return super().resources(absolute_url).clone(components=["bokeh", "bokeh-widgets", "bokeh-tables"])

    def start(self) -> None:
        super().start()
        self._ticking.start()

    def stop(self, wait: bool = True) -> None:
        self._ticking.stop()
        super().stop(wait)

    def new_connection(self, protocol: Any, socket: Any, application_context: Any, session: Any) -> Any:
        # A message is several small writes, and TCP would hold back all but the first for up to 40 ms.
        socket.set_nodelay(True)
        return super().new_connection(QuickProtocol(), socket, application_context, session)

    def client_lost(self, connection: Any) -> None:
        # A browser that comes back loads the page afresh, so its old session need not go on redrawing.
        if connection.session is not None:
            connection.session.request_expiration()
        super().client_lost(connection)

    def find_handler(self, request: HTTPServerRequest, **keywords: Any) -> Any:
        # Tornado calls this for every request, before it reads the body, so no route can be left unguarded.
        try:
            self._gate.admit(request, self._session_owner)
        except Refused as refused:
            return self.get_handler_delegate(request, Refusal, {"refused": refused})
        return super().find_handler(request, **keywords)

    def _tick(self) -> None:
        self._gate.close_revoked_sockets()
        self._housekeeper.tick({session.id for session in self.get_sessions("/")})

    def _session_owner(self, token: str) -> Viewer | None:
        try:
            if not check_token_signature(token, secret_key=self.secret_key, signed=True):
                return None
            session_id = get_session_id(token)
        except (ValueError, KeyError, TypeError):
            return None
        sessions = (session for session in self.get_sessions("/") if session.id == session_id)
        return next((viewer_of(session.document.session_context.request) for session in sessions), None)


class _SafetyHeaders(OutputTransform):
    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        # Inside another site's frame, a click could be steered onto a report button.
        headers["Content-Security-Policy"] = "frame-ancestors 'self'"
        headers["X-Frame-Options"] = "SAMEORIGIN"
        headers["Cross-Origin-Resource-Policy"] = "same-origin"
        headers["Referrer-Policy"] = "strict-origin-when-cross-origin"  # tile servers ask who is calling
        return status_code, headers, chunk
