"""Downloads, from a server on loopback. No test here may reach the real host."""

import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from afstream.errors import AfstreamError
from afstream.recordings import physionet
from afstream.recordings.paths import record_name
from tests.recordings.made import random_counts, read_all, refusal, save_wfdb

COUNTS = random_counts(20_000)
FILES = "/files/db/1.0.0"
LOGIN_PAGE = b"\n<!DOCTYPE html><html>Log in to this network</html>".ljust(100_000)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        page = self.server.pages.get(self.path, 404)
        if isinstance(page, int):
            self.send_error(page)
            return
        self.send_response(200)
        if self.server.states_length:
            self.send_header("Content-Length", str(len(page)))
        self.end_headers()
        self.wfile.write(page[: len(page) // 2] if self.path == self.server.cut else page)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    header = save_wfdb(tmp_path / "10.hea", COUNTS, 128)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.cut, server.states_length = [], None, True
        server.pages = {
            "/content/db/": b"<p>Published: Nov. 3, 2008. Version: 1.0.0</p>",
            f"{FILES}/10.hea": header.read_bytes(),
            f"{FILES}/10.dat": header.with_suffix(".dat").read_bytes(),
        }
        monkeypatch.setenv("AFSTREAM_PHYSIONET_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("AFSTREAM_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_record_is_downloaded_once_with_progress(server):
    heard = []
    info, samples = read_all("physionet:db/10", progress=lambda *now: heard.append(now))
    np.testing.assert_array_equal(samples, COUNTS / 200)
    assert info.name == record_name("physionet:db/10") == "10"
    shares = [share for stage, share in heard if stage == "Downloading 10.dat"]
    assert shares == sorted(shares)
    assert shares[0] < shares[-1] == 1
    server.asked.clear()
    assert read_all("physionet:db/10.hea")[0] == info
    assert server.asked == []


def test_a_named_version_and_its_segments_are_fetched(server):
    server.pages[f"{FILES}/both.hea"] = b"both/3 2 128 40100\n10 20000\n~ 100\n10 20000\n"
    assert read_all("physionet:db/1.0.0/both")[0].length == 40_100
    assert server.asked == [f"{FILES}/{name}" for name in ("both.hea", "10.hea", "10.dat")]


@pytest.mark.parametrize("states_length", [True, False])
@pytest.mark.parametrize("name", ["10.dat", "10.hea"])
def test_a_broken_download_leaves_no_cut_file_behind(server, states_length, name):
    server.cut, server.states_length = f"{FILES}/{name}", states_length
    assert "try again" in refusal("physionet:db/1.0.0/10")
    server.cut = None
    assert read_all("physionet:db/1.0.0/10")[0].length == 20_000


def test_a_login_page_is_never_kept_as_samples(server):
    good, server.pages[f"{FILES}/10.dat"] = server.pages[f"{FILES}/10.dat"], LOGIN_PAGE
    assert "web page" in refusal("physionet:db/10")
    server.pages[f"{FILES}/10.dat"] = good
    np.testing.assert_array_equal(read_all("physionet:db/10")[1], COUNTS / 200)


@pytest.mark.parametrize("damage", [LOGIN_PAGE, bytes(500)], ids=["login page", "cut"])
def test_a_bad_file_in_the_cache_is_fetched_again(damage):
    read_all("physionet:db/10")[0].path.with_suffix(".dat").write_bytes(damage)
    np.testing.assert_array_equal(read_all("physionet:db/10")[1], COUNTS / 200)


def test_annotations_are_kept_beside_the_header_once_they_are_whole(server):
    server.pages[f"{FILES}/10.atr"] = annotations = b"\x50\x04" * 40 + bytes(2)
    server.cut, server.states_length = f"{FILES}/10.atr", False
    with pytest.raises(AfstreamError, match="incomplete"):
        physionet.fetch_annotations("physionet:db/10", "atr")
    server.cut = None
    path = physionet.fetch_annotations("physionet:db/10", "atr")
    assert path == physionet.cached_header("physionet:db/10").with_suffix(".atr")
    assert path.read_bytes() == annotations


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        (404, "Check the names"),
        (403, "needs a PhysioNet account"),
        (503, "try again"),
        (bytes(5_000_000), "too large"),
        (b"<html>Log in to this network</html>", "no header"),
        (b"10 1 128\n../10.dat 16\n", "outside its folder"),
    ],
    ids=["absent", "forbidden", "failing", "huge", "login page", "escaping"],
)
def test_a_bad_answer_gets_a_message_and_does_not_stay_in_the_cache(server, page, cause):
    good, server.pages[f"{FILES}/10.hea"] = server.pages[f"{FILES}/10.hea"], page
    assert cause in refusal("physionet:db/10")
    server.pages[f"{FILES}/10.hea"] = good
    assert read_all("physionet:db/10")[0].length == 20_000


@pytest.mark.parametrize("record", ["physionet:", "physionet:db", "physionet:db/../10"])
def test_a_malformed_name_asks_nothing_of_the_server(server, record):
    assert "physionet:ltafdb/10" in refusal(record)
    assert server.asked == []


@pytest.mark.parametrize("listens", [False, True], ids=["refusing", "silent"])
def test_offline_it_gives_up_with_a_message(monkeypatch, listens):
    monkeypatch.setattr(physionet, "PATIENCE_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listens:
            ours.listen()
        monkeypatch.setenv("AFSTREAM_PHYSIONET_URL", f"http://127.0.0.1:{ours.getsockname()[1]}")
        assert "Check your connection" in refusal("physionet:db/10")
