"""A daemon and a headless Chromium, for the tests of the status page."""
import base64
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import unittest
import urllib.request
from pathlib import Path
from typing import Any, Callable

BIN = Path(sys.argv[1])
SHOTS = Path(sys.argv[2]) if len(sys.argv) > 2 else None
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def eventually(probe: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + 90
    while not (result := probe()):
        if time.monotonic() > deadline:
            raise AssertionError("it did not happen in time")
        time.sleep(0.1)
    return result


class PageRig(unittest.TestCase):
    folder: Path
    http: str
    driver: str
    daemon: "subprocess.Popen[bytes]"

    @classmethod
    def start(cls, name: str, *command: str | Path) -> "subprocess.Popen[bytes]":
        with open(cls.folder / name, "wb") as log:
            process = subprocess.Popen(command, stdout=log, stderr=log, stdin=subprocess.DEVNULL)
        cls.addClassCleanup(process.wait)
        cls.addClassCleanup(process.terminate)
        return process

    @classmethod
    def logged(cls, name: str, pattern: str) -> str:
        return str(eventually(lambda: re.search(pattern, (cls.folder / name).read_text()))[1])

    @classmethod
    def setUpClass(cls) -> None:
        cls.folder = Path(tempfile.mkdtemp())
        cls.addClassCleanup(shutil.rmtree, cls.folder, ignore_errors=True)
        anywhere = "listen = 'tcp://127.0.0.1:0'"
        (cls.folder / "lemd.toml").write_text(
            f"data_dir = '{cls.folder}/data'\n[subscribe]\n{anywhere}\n[http]\n{anywhere}\n[[ingest]]\n{anywhere}\n"
            f"[[ingest]]\nprotocol = 'c37118'\n{anywhere}\n"
        )
        cls.daemon = cls.start("lemd", BIN / "lemd", "--config", cls.folder / "lemd.toml")
        cls.http = cls.logged("lemd", r"for HTTP on (\S+)\n")

        cls.start("driver", "chromedriver", "--port=0")
        cls.driver = "http://127.0.0.1:" + cls.logged("driver", r"successfully on port (\d+)")
        flags = [
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--disable-dev-shm-usage",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            f"--user-data-dir={cls.folder}/browser",
        ]
        flags += ["--no-sandbox"] * (os.geteuid() == 0)
        options: dict[str, object] = {"binary": shutil.which("chromium"), "args": flags}
        options["prefs"] = {"download.default_directory": str(cls.folder)}
        wanted = {"goog:chromeOptions": options, "goog:loggingPrefs": {"browser": "SEVERE"}}
        session = cls.ask("POST", "/session", {"capabilities": {"alwaysMatch": wanted}})
        cls.driver += "/session/" + session["sessionId"]
        cls.addClassCleanup(cls.ask, "DELETE", "")

    @classmethod
    def ask(cls, method: str, path: str, body: object = None) -> Any:
        data = None if body is None else json.dumps(body).encode()
        with DIRECT.open(urllib.request.Request(cls.driver + path, data, method=method), timeout=120) as response:
            return json.load(response)["value"]

    def value(self, expression: str) -> Any:
        return self.ask("POST", "/execute/sync", {"script": f"return {expression}", "args": []})

    def texts(self, selector: str) -> list[str]:
        return list(self.value(f"[...document.querySelectorAll({json.dumps(selector)})].map(e => e.textContent)"))

    def act(self, selector: str, action: str, body: object) -> None:
        found = self.ask("POST", "/element", {"using": "css selector", "value": selector})
        self.ask("POST", f"/element/{next(iter(found.values()))}/{action}", body)

    def resize(self, name: str, width: int, height: int) -> None:
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.ask("POST", "/goog/cdp/execute", {"cmd": "Emulation.setDeviceMetricsOverride", "params": metrics})
        eventually(lambda: self.value("document.documentElement.scrollWidth <= window.innerWidth"))
        if SHOTS:
            time.sleep(4)
            self.value("window.scrollTo(0, 0)")
            (SHOTS / f"{name}.png").write_bytes(base64.b64decode(self.ask("GET", "/screenshot")))
