"""Who gets in: roles, other sites, and the limits on bodies and login attempts."""

import asyncio
import http.client
import re
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest
import requests
from bokeh.util.token import get_session_id, get_token_payload
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

from lifelinemap.messages import InputError
from lifelinemap.project.report import NewReport
from lifelinemap_app.server.gate import COOKIE
from lifelinemap_app.server.launch import needs_login
from lifelinemap_app.server.login import WINDOW_SECONDS, Attempts
from lifelinemap_app.viewer import Viewer

REPORT = {"id": "P1", "status": "damaged"}
READABLE = ["/api/reports", "/api/reports.csv", "/api/status", "/api/project", "/assets/logo.svg"]
READABLE += ["/static/js/bokeh.min.js", "/favicon.ico"]
OTHER_SITE = "http://elsewhere.example"


def logged_in(url, name):
    browser = requests.Session()
    answer = browser.post(f"{url}/login", {"name": name, "password": f"{name}'s password"}, allow_redirects=False)
    assert answer.status_code == 303
    return browser


def cookie_of(browser):
    return {"Cookie": f"{COOKIE}={browser.cookies[COOKIE]}"}


def page_token(browser, url):
    return re.search(r'"token":"([^"]+)"', browser.get(url).text)[1]


def websocket(url, token, headers, meanwhile=None):
    """The status of a page's websocket: 101 if it opens, or "closed" if the server ends it after `meanwhile`."""

    async def connect():
        request = HTTPRequest(f"{url.replace('http', 'ws')}/ws", headers=headers)
        try:
            connection = await websocket_connect(request, subprotocols=["bokeh", token])
        except HTTPClientError as error:
            return error.code
        assert "ACK" in await connection.read_message()
        if meanwhile:
            meanwhile()
            while await asyncio.wait_for(connection.read_message(), 20) is not None:
                pass
        connection.close()
        return "closed" if meanwhile else 101

    with ThreadPoolExecutor(1) as pool:  # after a browser test, the main thread already has a running loop
        return pool.submit(asyncio.run, connect()).result()


def test_only_loopback_goes_without_login():
    assert not needs_login(["127.0.0.1", "::1"])
    assert all(needs_login(["127.0.0.1", address]) for address in ("0.0.0.0", "::", "192.0.2.7"))


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer guess"}, {"Cookie": f"{COOKIE}=guess"}])
def test_without_login_nothing_can_be_read_or_written(guarded_url, workspace, sessions, headers):
    for path in [*READABLE, "/api/damage", "/ws", "/autoload.js", "/components/x", "/unknown"]:
        assert requests.get(guarded_url + path, headers=headers).status_code == 401, path
        assert requests.post(guarded_url + path, json=REPORT, headers=headers).status_code == 401, path
    page = requests.get(f"{guarded_url}/?page=sewers", headers=headers)
    assert page.url == f"{guarded_url}/login?page=sewers"
    assert workspace.project.name not in page.text
    assert workspace.project.reports.entries() == sessions == []


def test_a_viewer_reads_everything_and_writes_nothing(guarded_url, workspace, accounts):
    script = requests.Session()
    script.headers["Authorization"] = f"Bearer {accounts.new_token('vera')}"
    for client in (logged_in(guarded_url, "vera"), script):
        for path in ["/", *READABLE]:
            assert client.get(guarded_url + path).status_code == 200, path
            for method in ("POST", "PUT", "PATCH", "DELETE"):
                assert client.request(method, guarded_url + path, json=REPORT).status_code == 403, path
    assert workspace.project.reports.entries() == []


def test_a_viewers_page_is_given_a_project_that_refuses_changes(guarded_url, workspace, sessions):
    logged_in(guarded_url, "vera").get(guarded_url)
    logged_in(guarded_url, "rei").get(guarded_url)
    (viewers, vera), (reporters, rei) = sessions
    assert (vera, rei) == (Viewer("vera", can_write=False), Viewer("rei", can_write=True))
    with pytest.raises(InputError, match="viewer"):
        viewers.project.reports.add(NewReport(**REPORT))
    stored = reporters.project.reports.add(NewReport(**REPORT))
    assert viewers.project.reports.entries() == [stored]


def test_a_reporter_reports_under_their_own_name(guarded_url, accounts):
    headers = {"Authorization": f"Bearer {accounts.new_token('rei')}"}
    assert (
        requests.post(f"{guarded_url}/api/reports", json=REPORT | {"by": "vera"}, headers=headers).json()["by"] == "rei"
    )


def test_a_websocket_opens_only_for_the_user_whose_page_it_is(guarded_url):
    rei, vera = logged_in(guarded_url, "rei"), logged_in(guarded_url, "vera")
    token = page_token(rei, guarded_url)
    assert websocket(guarded_url, token, {}) == 401
    assert websocket(guarded_url, token, cookie_of(vera)) == 403
    assert websocket(guarded_url, "made.up", cookie_of(rei)) == 403
    assert websocket(guarded_url, token, cookie_of(rei) | {"Origin": OTHER_SITE}) == 403
    assert websocket(guarded_url, token, cookie_of(rei) | {"Origin": guarded_url}) == 101
    for query in ({"bokeh-token": token}, {"bokeh-session-id": get_session_id(token)}):
        assert vera.get(guarded_url, params=query).status_code == 404
    assert rei.cookies[COOKIE] not in str(get_token_payload(token))


def test_an_open_page_is_cut_off_when_its_user_loses_the_role(guarded_url, accounts):
    rei = logged_in(guarded_url, "rei")
    token = page_token(rei, guarded_url)
    assert websocket(guarded_url, token, cookie_of(rei), lambda: accounts.set_role("rei", "viewer")) == "closed"
    assert websocket(guarded_url, token, cookie_of(rei)) == 403


def test_logging_out_ends_the_login_on_the_server(guarded_url):
    rei = logged_in(guarded_url, "rei")
    kept = cookie_of(rei)
    assert rei.get(f"{guarded_url}/logout").url.endswith("/login")
    assert requests.get(f"{guarded_url}/api/reports", headers=kept).status_code == 401


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": OTHER_SITE},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "127.0.0.1.rebound.example"},
        {"X-Forwarded-For": "192.0.2.7"},
    ],
)
def test_another_site_can_neither_post_nor_read_on_loopback(url, workspace, headers):
    assert requests.post(f"{url}/api/reports", json=REPORT, headers=headers).status_code == 403
    assert requests.get(f"{url}/api/reports", headers=headers).status_code == 403
    assert websocket(url, page_token(requests, url), headers) == 403
    assert workspace.project.reports.entries() == []


def test_another_site_can_link_to_the_app_but_not_post_a_form_or_frame_it(url):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    page = requests.get(url, headers=link)
    assert (page.status_code, page.headers["Content-Security-Policy"]) == (200, "frame-ancestors 'self'")
    assert requests.post(f"{url}/api/reports", json=REPORT, headers=link).status_code == 403
    assert requests.get(f"{url}/autoload.js").status_code == 404


def test_a_login_cookie_does_not_help_another_site(guarded_url):
    rei = logged_in(guarded_url, "rei")
    assert rei.post(f"{guarded_url}/api/reports", json=REPORT, headers={"Origin": OTHER_SITE}).status_code == 403
    assert rei.post(f"{guarded_url}/api/reports", json=REPORT, headers={"Origin": guarded_url}).status_code == 200


def test_login_works_behind_an_https_proxy(guarded_url):
    proxy = {"Host": "map.example", "Origin": "https://map.example", "X-Forwarded-Proto": "https"}
    form = {"name": " ｒｅｉ", "password": "rei's password"}
    answer = requests.post(f"{guarded_url}/login?page=sewers", form, headers=proxy, allow_redirects=False)
    assert answer.headers["Location"] == "/?page=sewers"
    assert {"Secure", "HttpOnly", "SameSite=Lax"} <= set(answer.headers["Set-Cookie"].split("; "))


def test_bodies_are_limited(url, workspace):
    assert requests.post(f"{url}/api/reports", json=REPORT | {"pad": "x" * 3_000_000}).status_code == 413
    assert requests.post(f"{url}/login", "x" * 20_000).status_code == 413
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=20)
    connection.request("POST", "/api/project", headers={"Content-Length": "500000001"})
    assert connection.getresponse().status == 413  # before any of the body is sent
    connection.close()
    pieces = iter([b'{"id": "P1", "status": "damaged"', b" " * 3_000_000, b"}"])
    with pytest.raises(requests.RequestException):
        requests.post(f"{url}/api/reports", pieces).raise_for_status()
    assert workspace.project.reports.entries() == []


def test_guessing_a_password_is_stopped_without_locking_others_out(guarded_url):
    guesses = [requests.post(f"{guarded_url}/login", {"name": "rei", "password": f"guess {n}"}) for n in range(6)]
    assert [guess.status_code for guess in guesses] == [401] * 5 + [429]
    right = requests.post(f"{guarded_url}/login", {"name": "rei", "password": "rei's password"})
    assert right.status_code == 429
    assert 0 < int(right.headers["Retry-After"]) <= WINDOW_SECONDS
    assert logged_in(guarded_url, "vera").get(f"{guarded_url}/api/status").json()["name"] == "vera"


def test_attempts_are_limited_by_name_and_by_address_and_then_forgotten():
    attempts = Attempts()
    assert [attempts.begin("rei", f"address {n}", 0) for n in range(21)] == [0] * 20 + [WINDOW_SECONDS]
    assert [attempts.begin(f"name {n}", "here", 0) for n in range(31)] == [0] * 30 + [WINDOW_SECONDS]
    assert attempts.begin("rei", "here", WINDOW_SECONDS) == 0


def test_the_login_page_stands_alone_in_both_languages_and_keeps_text_as_text(guarded_url):
    english = requests.post(f"{guarded_url}/login", {"name": '"><script>', "password": "x"}).text
    assert "The name or the password is wrong." in english
    assert not re.search(r'<script|src=|href="(?!\?|data:)', english)
    assert "パスワード" in requests.get(f"{guarded_url}/login", headers={"Accept-Language": "ja"}).text
    assert "パスワード" in requests.get(f"{guarded_url}/login?lang=ja").text
