"""Who may see and change what, and which requests are refused."""

import os
import socket
from http import HTTPStatus

import pytest

from pacmarket.web import guard
from pacmarket.web.connections import IDLE_SECONDS
from pacmarket.web.routes import organiser_pages, player_pages, setup_page
from tests.support.questionnaires import ELECTIVES_OPTIONS, rate

pytestmark = pytest.mark.slow


def secret_of(path):
    """Return the secret in a path such as /p/SECRET/."""
    return path.split("/")[2]


def all_routes():
    """Return the method and the path of every route. Each path has the placeholder {link}."""
    routers = (player_pages.router, organiser_pages.router, setup_page.router)
    return [(next(iter(route.methods)), route.path) for router in routers for route in router.routes]


def test_every_route_needs_its_own_link_and_shows_only_its_own_data(start):
    server = start(*ELECTIVES_OPTIONS)
    organisers_secret = secret_of(server.organiser)
    adas_secret = secret_of(server.links["Ada"])
    bens_secret = secret_of(server.links["Ben"])
    assert len(adas_secret) >= 32
    rate(server, "Ada", 5, 4, 3, 2, 1, 5)
    ratings_before = server.download("ratings.csv")
    assert "Ada,Algebra,5" in ratings_before

    routes = all_routes()
    assert len(routes) == 21
    for method, path in routes:
        is_for_players = path.startswith("/p/")
        secret_of_other_role = organisers_secret if is_for_players else adas_secret
        for wrong_secret in ("", "x" * 32, adas_secret[:-1], secret_of_other_role):
            reply = server.request(method, path.format(link=wrong_secret), {"g0": 1, "player": "Ben"})
            assert reply.status == HTTPStatus.NOT_FOUND, (method, path)
            assert "Ada" not in reply.text, (method, path)
        if is_for_players:
            reply = server.request(method, path.format(link=bens_secret) + "?player=Ada", {"player": "Ada"})
            assert "Ada" not in reply.text
            assert 'value="5" checked' not in reply.text
        assert reply.headers["referrer-policy"] == "no-referrer"
        assert "unsafe" not in reply.headers["content-security-policy"]
    assert server.download("ratings.csv") == ratings_before

    for path in ("/", "/docs", "/openapi.json", "/static/../links.csv"):
        assert server.get(path).status == HTTPStatus.NOT_FOUND, path
    assert adas_secret not in server.log.read_text()
    assert organisers_secret not in server.log.read_text()


def test_a_reissued_link_replaces_the_old_one_and_stays_private(start):
    server = start(*ELECTIVES_OPTIONS)
    old_link = server.links["Ada"]
    rate(server, "Ada", 5)

    assert server.post(server.organiser + "reissue", player="ada").status == HTTPStatus.OK
    assert server.get(old_link).status == HTTPStatus.NOT_FOUND
    assert 'value="5" checked' in server.get(server.links["Ada"]).text

    assert server.post(server.organiser + "reissue-own").status == HTTPStatus.SEE_OTHER
    assert server.get(server.organiser).status == HTTPStatus.NOT_FOUND

    assert secret_of(old_link) not in server.log.read_text()
    assert secret_of(server.organiser) not in server.log.read_text()
    if os.name == "posix":
        for path in (server.folder, server.folder / "links.csv"):
            assert path.stat().st_mode & 0o077 == 0, "only the owner has access"


def test_bad_requests_are_refused_and_store_nothing(start):
    server = start(*ELECTIVES_OPTIONS)
    link = server.links["Ada"]

    too_large = 413
    announced = server.request("POST", link + "ratings", headers={"content-length": str(10**9)})
    assert announced.status == too_large
    streamed = server.request("POST", link + "ratings", body=iter([b"x" * (guard.MOST_BYTES + 1)]))
    assert streamed.status == too_large

    assert server.post(link + "ratings", g0=9).status == HTTPStatus.BAD_REQUEST
    assert server.post(link + "ratings", g99=1).status == HTTPStatus.BAD_REQUEST
    assert (
        server.post(link + "compare", first="0", second="x", prefers="same").status == HTTPStatus.BAD_REQUEST
    )
    assert server.post(server.organiser + "publish").status == HTTPStatus.CONFLICT
    assert server.post(server.organiser + "allocate").status == HTTPStatus.CONFLICT
    assert server.download("ratings.csv") == "player,good,rating\n"

    # Too many requests with one link do not slow down anybody else.
    statuses = [server.get(link.removesuffix("/")).status for _ in range(2 * guard.BURST)]
    assert HTTPStatus.TOO_MANY_REQUESTS in statuses
    assert server.get(server.links["Ben"]).status == HTTPStatus.OK


def test_a_request_that_is_never_finished_is_dropped(start):
    server = start(*ELECTIVES_OPTIONS)
    with socket.create_connection(("127.0.0.1", server.port), timeout=3 * IDLE_SECONDS) as connection:
        connection.sendall(b"GET / HTTP/1.1\r\nHo")
        assert connection.recv(1) == b""
