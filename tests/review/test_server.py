"""Whom the server answers, and how it stops."""

import json
import time
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest

from mne_vepqc.exam._judged import runs_path
from mne_vepqc.exam._review import review_path, stored_review


def ask(server, path, body=None, **headers):
    """Return the status and the content; a relative path follows the token."""
    address = urlsplit(server.url)
    connection = HTTPConnection(address.hostname, address.port, timeout=60)
    path = path if path.startswith("/") else address.path + path
    content = None if body is None else json.dumps(body)
    connection.request("GET" if body is None else "POST", path, content, headers)
    with connection.getresponse() as response:
        answer = response.status, response.read()
    connection.close()
    return answer


@pytest.fixture
def server(serve, exam):
    return serve(exam)


def test_guards_and_a_failure_to_write(server, exam):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert [one.laddr.ip for one in sockets if one.status == "LISTEN"] == ["127.0.0.1"]
    address = urlsplit(server.url)
    routes = ["", "page.js", "bokeh.js", "start", "state/0", "result/0", "document/0"]
    for route in routes:
        assert ask(server, route)[0] == 200
        assert ask(server, f"/{route}")[0] == 403
        assert ask(server, f"{address.path[:-2]}/{route}")[0] == 403
        assert ask(server, route, Host=f"example.invalid:{address.port}")[0] == 403
        assert ask(server, route, Origin="http://example.invalid")[0] == 403
    for route in (
        "../_server.py",
        "%2e%2e/page.js",
        "secret-exam-eyes.csv",
        "result/1",
    ):
        assert ask(server, route)[0] == 404
    assert ask(server, "document/0")[1] == (exam / "secret-exam-sheet.pdf").read_bytes()

    revision = json.loads(ask(server, "state/0")[1])["revision"]
    accept = {"action": "accept", "reader": "AB", "revision": revision}
    assert ask(server, "result/0", accept, Origin="null")[0] == 403
    assert ask(server, "/wrong/result/0", accept)[0] == 403
    for malformed in ([], {}, accept | {"revision": 1}):
        assert ask(server, "result/0", malformed)[0] == 400
    assert not review_path(exam).exists()

    # A table that cannot be replaced, as when a spreadsheet holds it open.
    (table := exam / "secret-exam-eyes.csv").unlink()
    table.mkdir()
    assert ask(server, "result/0", accept)[0] == 200
    while (state := json.loads(ask(server, "state/0")[1]))["writing"]:
        time.sleep(0.2)
    assert len(state["failed"]) == 1 and table.name in state["failed"][0]
    runs_path(exam).write_bytes(b"")
    assert ask(server, "result/0")[0] == 400
    assert server.stop() == 1
    assert len(stored_review(exam)) == 1
