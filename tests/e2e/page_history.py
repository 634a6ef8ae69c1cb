"""The page with a day of one simulated device in the journal. page_test.py runs it."""
import csv
import json
import subprocess
from typing import Any

from page_rig import BIN, PageRig, eventually

START = 1_735_689_600_000  # 2025-01-01, in milliseconds
DAY = 86_400_000


class History(PageRig):
    subscribers: str

    @classmethod
    def setUpClass(cls) -> None:
        super().setUpClass()
        cls.subscribers = cls.logged("lemd", r"for subscribers on (\S+)\n")
        flags = "--stream day --speed max --duration 24h --start 2025-01-01 --events-per-minute 0.1"
        flags += " --oscillation 1.2,start=5h,length=10min,size=0.2% --to " + cls.logged("lemd", r"native on (\S+)\n")
        subprocess.run([BIN / "lem", "sim", *flags.split()], check=True, capture_output=True)
        cls.ask("POST", "/url", {"url": cls.http + "/#stream=day"})

    def tearDown(self) -> None:
        errors = self.ask("POST", "/se/log", {"type": "browser"})
        self.assertEqual([error["message"] for error in errors], [])

    def settle(self, note: str) -> None:
        eventually(lambda: note in self.texts("#plot-note")[0] and self.value("!plot.load"))

    def lem(self, *arguments: str) -> list[str]:
        return subprocess.check_output([BIN / "lem", *arguments], text=True).splitlines()

    def drag(self, first: int, last: int) -> None:
        x, y = self.value(
            f"""(() => {{
              const box = byId("plot").getBoundingClientRect();
              return [[{first}, {last}].map((time) => Math.round(box.x + plot.graph.toDomXCoord(time))), box.y + 99];
            }})()"""
        )
        moves: list[Any] = [{"type": "pointerMove", "x": end, "y": round(y)} for end in x]
        steps = [moves[0], {"type": "pointerDown", "button": 0}, moves[1], {"type": "pointerUp", "button": 0}]
        self.ask("POST", "/actions", {"actions": [{"type": "pointer", "id": "mouse", "actions": steps}]})

    def test_1_the_whole_day_is_a_band_with_the_events_of_the_command(self) -> None:
        self.resize("day", 1400, 1250)
        self.settle("10,368,000 decoded rows")
        whole = [self.subscribers, "day", "--from", "start", "--until", "2025-01-02"]
        day = next(csv.DictReader(self.lem("sub", *whole, "--every", "1d")))
        bands = self.value("plot.graph.file_.map((row) => row[1])")
        self.assertGreater(len(bands), 600)
        self.assertEqual(min(band[0] for band in bands), float(day["L1MAG_min"]))
        self.assertEqual(max(band[2] for band in bands), float(day["L1MAG_max"]))
        listed = [json.loads(line) for line in self.lem("events", *whole, "--json")]
        marked = self.value("plot.events.map((event) => [event.kind, event.text])")
        self.assertEqual(marked, [[event["kind"], event["text"]] for event in listed])
        self.assertEqual({kind for kind, _ in marked}, {"sag", "step", "oscillation"})
        self.resize("day-narrow", 390, 1700)
        self.resize("day", 1400, 1250)

    def test_2_dragging_refines_the_band(self) -> None:
        coarse = self.value("plot.step")
        self.drag(START + 4 * DAY // 24, START + 6 * DAY // 24)
        eventually(lambda: self.value("plot.step") < coarse / 5 and self.value("!plot.load"))
        first, last = self.value("plot.range")
        self.assertAlmostEqual((first - START) / DAY * 24, 4, delta=0.05)
        self.assertAlmostEqual((last - START) / DAY * 24, 6, delta=0.05)
        self.assertEqual(self.texts("#download"), ["Download overview"])
        self.assertEqual(self.texts("#events .oscillation"), ["oscillation"])
        self.resize("hours", 1400, 1250)

    def test_3_an_event_leads_to_its_originals(self) -> None:
        self.act("#spans button", "click", {})
        self.settle("10,368,000 decoded rows")
        self.act("#events tr:has(.sag) a", "click", {})
        self.settle("Single rows. Largest difference")
        self.assertEqual(self.texts("#download"), ["Download originals"])
        self.act("#download", "click", {})
        saved = eventually(lambda: list(self.folder.glob("day_2025-01-01T*_originals.csv")))[0]
        first, last = self.value("plot.range")
        window = ["--from", str(first), "--until", str(last)]
        originals = self.lem("sub", self.subscribers, "day", "--exact", *window)
        self.assertEqual(saved.read_text().splitlines(), originals)
        name = self.value("plot.channel.name")
        drawn = self.value("plot.graph.file_.map((row) => row[2][1])")
        self.assertEqual(drawn, [float(row[name]) for row in csv.DictReader(originals)])
        self.assertLess(min(drawn), 0.9 * drawn[0])
        self.resize("sag", 1400, 1250)
        self.resize("sag-narrow", 390, 1300)

    def test_4_back_leads_to_the_window_before(self) -> None:
        self.ask("POST", "/back", {})
        self.settle("10,368,000 decoded rows")
        self.assertEqual(self.texts("#spans [aria-pressed=true]"), ["All"])

    def test_5_a_stray_stamp_does_not_squeeze_the_plot_and_shared_stamps_keep_their_originals(self) -> None:
        rows = "".join(f"{0 if row < 2 else START // 1000 + row // 10},{100 + row % 10}\n" for row in range(300))
        to = ["--to", self.logged("lemd", r"native on (\S+)\n"), "--stream", "odd"]
        subprocess.run([BIN / "lem", "push", "-", *to], input="time_s,x\n" + rows, text=True, check=True)
        self.ask("POST", "/url", {"url": self.http + "/#stream=odd"})
        self.settle("Largest difference in these 298 rows: 0.")
        self.assertIn("2 rows with far-off times", self.texts("#window")[0])
        self.assertLess(self.value("plot.range[1] - plot.range[0]"), 31_000)
