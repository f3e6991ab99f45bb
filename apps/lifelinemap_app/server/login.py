"""Signing in and out. The page stands alone: it needs no script, and nothing from this server or any other."""

import asyncio
import math
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode

from tornado.web import RedirectHandler

from lifelinemap.messages import Message
from lifelinemap.project.accounts import SIGN_IN_DAYS, Accounts, normal_name
from lifelinemap.resources import ASSETS
from lifelinemap_app.language import LANGUAGES, t, using_language
from lifelinemap_app.server.gate import COOKIE, is_loopback
from lifelinemap_app.server.route import Route
from lifelinemap_app.shell import LANGUAGE_COOKIE

WINDOW_SECONDS = 300
# One machine is stopped early. A name takes more, so that one guesser cannot lock a responder out from everywhere.
FAILURES_ALLOWED = {"name at address": 5, "name": 20, "address": 30}
_HASHER = ThreadPoolExecutor(1, "passwords")  # a flood of attempts takes one core at most


def routes(accounts: Accounts | None) -> list[tuple[Any, ...]]:
    if accounts is None:
        return [("/log(?:in|out)", RedirectHandler, {"url": "/", "permanent": False})]
    return [
        ("/login", _Login, {"accounts": accounts, "attempts": Attempts()}),
        ("/logout", _Logout, {"accounts": accounts}),
    ]


class Attempts:
    """The recent attempts to sign in that have not succeeded."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, str, str]] = deque()

    def begin(self, name: str, address: str, now: float) -> float:
        """Count an attempt and return 0, or return the seconds until one is allowed."""
        while self._recent and self._recent[0][0] <= now - WINDOW_SECONDS:
            self._recent.popleft()
        times = {
            "name at address": [at for at, who, where in self._recent if (who, where) == (name, address)],
            "name": [at for at, who, _ in self._recent if who == name],
            "address": [at for at, _, where in self._recent if where == address],
        }
        blocking = [times[kind][-limit] for kind, limit in FAILURES_ALLOWED.items() if len(times[kind]) >= limit]
        if blocking:
            return max(blocking) + WINDOW_SECONDS - now
        self._recent.append((now, name, address))  # before the answer is known, or parallel guesses would go uncounted
        return 0

    def succeeded(self, name: str, address: str) -> None:
        self._recent = deque(attempt for attempt in self._recent if attempt[1:] != (name, address))


class _Login(Route):
    def initialize(self, accounts: Accounts, attempts: Attempts) -> None:
        self._accounts = accounts
        self._attempts = attempts

    def get(self) -> None:
        nobody = Message("Nobody can log in yet. On the server, run: lifelinemap users add NAME --role reporter")
        self._show("", None if self._accounts.users() else nobody)

    async def post(self) -> None:
        name, address = normal_name(self.get_body_argument("name", ""))[:100], self._address()
        if seconds := math.ceil(self._attempts.begin(name, address, time.monotonic())):
            self.set_status(HTTPStatus.TOO_MANY_REQUESTS)
            self.set_header("Retry-After", seconds)
            return self._show(name, Message("Too many attempts. Try again in {seconds} s.", seconds=seconds))
        password = self.get_body_argument("password", "", strip=False)
        secret = await asyncio.get_running_loop().run_in_executor(_HASHER, self._accounts.sign_in, name, password)
        if secret is None:
            self.set_status(HTTPStatus.UNAUTHORIZED)
            return self._show(name, Message("The name or the password is wrong."))
        self._attempts.succeeded(name, address)
        secure = self.request.headers.get("X-Forwarded-Proto") == "https"
        self.set_cookie(COOKIE, secret, expires_days=SIGN_IN_DAYS, httponly=True, samesite="Lax", secure=secure)
        view = urlencode(self._view())
        self.redirect(f"/?{view}" if view else "/", status=HTTPStatus.SEE_OTHER)

    def _address(self) -> str:
        # Only a proxy on this machine is believed, and only about the client that it saw itself.
        peer = self.request.remote_ip or ""
        forwarded = self.request.headers.get("X-Forwarded-For", "").rpartition(",")[2].strip()[:64]
        return forwarded if forwarded and is_loopback(peer) else peer

    def _show(self, name: str, problem: Message | None) -> None:
        view = self._view()
        asked = view.get("lang"), self.get_cookie(LANGUAGE_COOKIE)
        language = next((code for code in asked if code in LANGUAGES), self.language())
        others = [
            (code, text, f"?{urlencode(view | {'lang': code})}") for code, text in LANGUAGES.items() if code != language
        ]
        with using_language(language):
            words = {"sign in": t("Log in"), "name": t("User name"), "password": t("Password")}
            words["help"] = t("Whoever runs this server can give you a name and a password.")
            self.render(
                str(Path(__file__).with_name("login.html")),
                language=language,
                others=others,
                words=words,
                logo=(ASSETS / "logo.svg").read_text(encoding="utf-8"),
                name=name,
                problem=problem and t(problem),
            )

    def _view(self) -> dict[str, str]:
        """The query of the page that was asked for, to go on to."""
        return dict(parse_qsl(self.request.query))


class _Logout(Route):
    def initialize(self, accounts: Accounts) -> None:
        self._accounts = accounts

    async def get(self) -> None:
        if self.request.headers.get("Sec-Fetch-Site", "none") in ("same-origin", "none"):  # not a link on another site
            await asyncio.to_thread(self._accounts.sign_out, self.get_cookie(COOKIE) or "")
            self.clear_cookie(COOKIE)
        self.redirect("/login", status=HTTPStatus.SEE_OTHER)

    post = get
