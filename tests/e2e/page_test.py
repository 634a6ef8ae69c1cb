#!/usr/bin/env python3
"""Drives the status page in headless Chromium against a running daemon, and has promtool check the metrics.

usage: page_test.py BIN_FOLDER [SCREENSHOT_FOLDER]
"""
import json
import re
import subprocess
import sys
import unittest
from pathlib import Path

from page_history import History
from page_rig import BIN, DIRECT, PageRig, eventually

__all__ = ["History", "Page"]

HOSTILE = "<img src=x onerror=\"document.title='owned'\">\\"
FLEET = 1000


class Page(PageRig):
    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        native, devices = (cls.logged("lemd", rf"for {protocol} on (\S+)\n") for protocol in ("native", "c37118"))
        sim: list[str | Path] = [BIN / "lem", "sim", "--duration", "5min"]
        cls.start("sub", BIN / "lem", "sub", cls.logged("lemd", r"for subscribers on (\S+)\n"), "bay/L1*")
        cls.start("bay", *sim, "--to", devices, "--protocol", "c37118", "--stream", "bay", "--events-per-minute", "20")
        cls.start(
            "fleet",
            *sim,
            "--to",
            devices,
            "--protocol",
            "c37118",
            "--stream",
            "feeder",
            "--idcode",
            "100",
            "--devices",
            str(FLEET),
            "--rate",
            "1",
        )
        subprocess.run(
            [BIN / "lem", "push", "-", "--to", native, "--stream", HOSTILE],
            check=True,
            capture_output=True,
            input=b"<b>bold</b>\n1\n",
        )
        cls.ask("POST", "/url", {"url": cls.http})

    def filter(self, text: str) -> None:
        self.act("#filter", "clear", {})
        self.act("#filter", "value", {"text": text})

    def test_1_a_thousand_devices_are_paged_and_filtered(self) -> None:
        self.resize("overview", 1400, 900)
        eventually(lambda: self.texts("#shown") == ["1 to 50 of 1,002"])
        self.assertEqual(len(self.texts("#streams tbody tr")), 50)
        self.act("#next", "click", {})
        self.assertEqual(self.texts("#shown"), ["51 to 100 of 1,002"])
        self.filter("feeder-0777")
        self.assertEqual(self.texts("#streams tbody a"), ["feeder-0777"])

    def test_2_names_stay_text(self) -> None:
        self.filter("<img")
        self.assertEqual(self.texts("#streams tbody a"), [HOSTILE])
        self.act("#streams tbody a", "click", {})
        eventually(lambda: self.texts("#channels tbody a") == ["<b>bold</b>"])
        self.assertEqual(self.texts("#detail-name"), [HOSTILE])
        self.assertEqual(self.texts("img, b"), [])
        self.assertEqual(self.value("document.title"), "lemstream")

    def test_3_a_channel_is_plotted_live_within_its_bound(self) -> None:
        self.filter("bay")
        self.act("#streams tbody a", "click", {})
        eventually(lambda: "L1ANG" in self.texts("#channels tbody a"))
        self.assertEqual(self.texts("#channels tbody td")[:3], ["L1MAG", "guarded", "0.1%"])
        self.act("#channels tbody tr:nth-child(2) a", "click", {})
        eventually(lambda: self.value("plot.channel.name === 'L1ANG' && plot.graph?.numRows() > 1"))
        self.act("#spans [value=live]", "click", {})
        eventually(lambda: self.texts("#window")[0].startswith("until") and self.value("plot.graph.numRows() > 200"))
        difference = re.search(r"rows: ([-\d.e]+)\.", self.texts("#plot-note")[0])
        self.assertTrue(difference and 0 < float(difference[1]) <= 0.05)
        self.assertIn("bay/L1*", self.texts("#subscribers td"))
        self.act("#channels tbody tr:nth-child(7) a", "click", {})
        self.filter("a")
        self.resize("wide", 1400, 1100)
        self.resize("narrow", 390, 1900)

    def test_4_metrics_and_the_command(self) -> None:
        metrics = DIRECT.open(self.http + "/metrics?channels=1", timeout=60).read()
        checked = subprocess.run(["promtool", "check", "metrics"], input=metrics, capture_output=True)
        self.assertEqual((checked.returncode, checked.stderr), (0, b""))
        self.assertIn(b'lem_stream_up{stream="bay"} 1\n', metrics)
        self.assertTrue(all(line.startswith((b"lem_", b"# ")) for line in metrics.splitlines()))
        status: list[str | Path] = [BIN / "lem", "status", self.http]
        self.assertRegex(
            subprocess.check_output(status, text=True), r"\nbay +live +tcp://127.0.0.1:\d+ .* 100% .* locked"
        )
        streams = json.loads(subprocess.check_output([*status, "--json"]))["streams"]
        self.assertEqual((len(streams), streams[0]["name"]), (FLEET + 2, HOSTILE))

    def test_5_nothing_says_that_all_is_well_beside_an_alert(self) -> None:
        self.assertEqual(self.texts("#health"), ["healthy"])
        shown = self.value(
            """(() => {
              const status = {...view.status, streams: [], dials: [{address: "a", idcode: 1, trouble: "silent"}]};
              showHealth(status, alertsOf(status));
              showTiles(status, alertsOf(status));
              return [byId("health").textContent, byId("tiles").textContent];
            })()"""
        )
        self.assertEqual(shown[0], "needs attention")
        self.assertIn("of 0; see the notice above", shown[1])

    def test_6_a_stopped_daemon_is_not_shown_as_healthy(self) -> None:
        self.daemon.terminate()
        eventually(lambda: self.texts("#health") == ["no answer from the daemon"])


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
