"""The tests run against the installed wheel. Their expected lines are those that .NET printed."""

import os
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

FIXTURES = Path(__file__).parents[3] / "tests" / "fixtures"
BUILD = FIXTURES / "csharp-release"
LOG = (BUILD / "without-pdb.log").read_text()
TRUTH = (BUILD / "with-pdb.log").read_text()
COMMAND = Path(sys.executable).with_name("ilsym")


def command(*arguments, text=""):
    """Runs the command that the wheel installed."""
    return subprocess.run(
        [COMMAND, *arguments], check=False, input=text, capture_output=True, text=True
    )


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith("ILSYM_"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def store(tmp_path):
    folder = tmp_path / "store"
    command("convert", BUILD, "--store", folder, "--release", "1").check_returncode()
    return folder


@pytest.fixture
def web_store(store):
    """A loopback server of the store. A test can set `before_answer` to delay its answers."""

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            server.before_answer()
            super().do_GET()

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=store))
    server.url = f"http://127.0.0.1:{server.server_port}"
    server.requests, server.before_answer = [], lambda: None
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield server
    server.shutdown()
