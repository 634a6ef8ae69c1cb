#!/usr/bin/env python3
"""Requires the same CSV from `lem decode` and from tools/reference_decoder.py, which follows docs/formats.md alone.

usage: reference_test.py BIN_FOLDER [TEST...]

Real recordings come from $LEM_DATA, or else from ../shared/data beside the project. The test takes the first rows of
one device of each set. With LEM_REFERENCE_FULL=1 it takes all rows of all devices.
"""
import io
import os
import random
import re
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tools"))
sys.dont_write_bytecode = True

from lem_reference.csv_data_names import PATTERNS  # noqa: E402
from lem_reference.csv_output import write_csv  # noqa: E402
from lem_reference.errors import Refusal  # noqa: E402
from lem_reference.records import read_file  # noqa: E402
from reference_cases import ACCEPTED, REFUSED, with_random_sections  # noqa: E402
from reference_files import START, TRIMMED, has_snapshot, join_records, split_records, with_damage  # noqa: E402
from reference_signals import Signals, as_csv  # noqa: E402

BIN = Path(sys.argv[1]).resolve()
SCRIPT = ROOT / "tools" / "reference_decoder.py"
GOLDEN = ROOT / "tests" / "golden"
DATA = Path(os.environ.get("LEM_DATA") or ROOT.parent / "shared" / "data")
FULL = os.environ.get("LEM_REFERENCE_FULL", "0") not in ("", "0")
PATIENCE = 300  # Seconds for any one command.
VERSIONS = ("--codec-version 1", "--codec-version 2")


def run(*command: str | Path, given: bytes = b"") -> "subprocess.CompletedProcess[bytes]":
    return subprocess.run(command, input=given, capture_output=True, timeout=PATIENCE, cwd="/")


def lem(*arguments: str | Path, given: bytes = b"") -> bytes:
    result = run(BIN / "lem", *arguments, given=given)
    if result.returncode != 0:
        raise AssertionError(f"lem {arguments} gave {result.returncode}: {result.stderr!r}")
    return result.stdout


def encode(table: bytes, flags: str) -> bytes:
    return lem("encode", "-", "-o", "-", *flags.split(), given=table)


def lem_decode(file: bytes) -> "subprocess.CompletedProcess[bytes]":
    return run(BIN / "lem", "decode", "-", "-o", "-", given=file)


def reference_decode(file: bytes) -> tuple[bytes, Refusal | None]:
    """What the script would print, without the time that it takes to start."""
    output = io.BytesIO()
    try:
        layout, rows = read_file(io.BytesIO(file))
        write_csv(layout, rows, output)
    except Refusal as refusal:
        return output.getvalue(), refusal
    return output.getvalue(), None


class Comparison(unittest.TestCase):
    def assert_same_text(self, reference: bytes, expected: bytes) -> None:
        """Names the first line that differs, where `assertEqual` would print both in full."""
        for number, lines in enumerate(zip(reference.split(b"\n"), expected.split(b"\n")), 1):
            self.assertEqual(*lines, f"line {number}")
        self.assertEqual(len(reference), len(expected), "one output is longer")

    def assert_agree(self, file: bytes, exit_codes: tuple[int, ...] = (0,)) -> None:
        expected = lem_decode(file)
        output, refusal = reference_decode(file)
        self.assertIn(expected.returncode, exit_codes, expected.stderr)
        self.assertEqual(refusal is not None, expected.returncode == 1, f"{refusal} against {expected.stderr!r}")
        if refusal and refusal.offset:
            self.assertRegex(expected.stderr, rb"byte %d\b" % refusal.offset)
        self.assert_same_text(output, expected.stdout)

    def assert_agree_under(self, table: bytes, *settings: str) -> None:
        for flags in settings:
            with self.subTest(flags):
                self.assert_agree(encode(table, flags))

    def assert_agree_when_damaged(self, file: bytes, times: int) -> None:
        for seed in range(times):
            with self.subTest(damage=seed):
                self.assert_agree(with_damage(file, random.Random(seed)), exit_codes=(0, 1))


class Script(Comparison):
    def setUp(self) -> None:
        self.path = Path(self.enterContext(tempfile.TemporaryDirectory())) / "file.lem"

    def assert_one_line_and_exit_code_1(self, result: "subprocess.CompletedProcess[bytes]") -> None:
        self.assertEqual(result.returncode, 1)
        self.assertRegex(result.stderr, rb"\Areference_decoder\.py: [^\n]+\n\Z")

    def test_golden_files(self) -> None:
        for version in ("v1", "v2"):
            paths = sorted((GOLDEN / version).glob("*.lem"))
            self.assertTrue(paths)
            for path in paths:
                with self.subTest(f"{version}/{path.name}"):
                    result = run(SCRIPT, path)
                    self.assertEqual((result.returncode, result.stderr), (0, b""))
                    self.assert_same_text(result.stdout, lem("decode", path, "-o", "-"))

    def test_damaged_files_give_the_rows_before_the_damage(self) -> None:
        file = encode(as_csv({"x": Signals(1, 300).walk(0, 1)}), "--max-count 1")
        middle = len(file) // 2
        damaged = {
            "empty": b"",
            "foreign": b"time_ns,x\n",
            "unknown version": file[:4] + b"\x02" + file[5:],
            "endless tag": file[:5] + b"\xff" * 9,
            "changed byte": file[:middle] + bytes([file[middle] ^ 1]) + file[middle + 1 :],
            "cut off": file[:middle],
            "byte after the end": file + b"\x00",
        }
        for name, data in damaged.items():
            with self.subTest(name):
                self.assert_agree(data, exit_codes=(1,))
                self.path.write_bytes(data)
                result = run(SCRIPT, self.path)
                self.assert_one_line_and_exit_code_1(result)
                self.assert_same_text(result.stdout, reference_decode(data)[0])

    def test_missing_file(self) -> None:
        self.assert_one_line_and_exit_code_1(run(SCRIPT, self.path))

    def test_closed_pipe(self) -> None:
        reading, writing = os.pipe()
        os.close(reading)
        self.addCleanup(os.close, writing)
        command = [SCRIPT, GOLDEN / "v2" / "lossless.lem"]
        result = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, timeout=PATIENCE)
        self.assertEqual((result.returncode, result.stderr), (0, b""))


class Pages(Comparison):
    def test_examples(self) -> None:
        pages = [ROOT / "docs" / "formats.md", *sorted((ROOT / "docs" / "formats").glob("*.md"))]
        texts = {page.name: page.read_text(encoding="utf-8") for page in pages}
        example = re.compile(r"```hex\n(89 4c 45 4d[^`]*)```\s*```csv\n([^`]*)```")
        examples = [(name, *found) for name, text in texts.items() for found in example.findall(text)]
        self.assertTrue(examples)
        self.assertEqual(len(examples), sum(text.count("```hex\n89 4c 45 4d") for text in texts.values()))
        for name, listing, table in examples:
            with self.subTest(name):
                file = bytes.fromhex(" ".join(line.split("  ")[0] for line in listing.splitlines()))
                self.assert_agree(file)
                self.assert_same_text(reference_decode(file)[0], table.encode())

    def test_patterns_of_names_are_those_of_the_page(self) -> None:
        self.assertIn(f"```text{PATTERNS}```", (ROOT / "docs" / "formats" / "csv.md").read_text(encoding="utf-8"))

    def test_odd_files_that_are_valid(self) -> None:
        for name, records in ACCEPTED.items():
            with self.subTest(name):
                self.assert_agree(join_records(records))

    def test_what_a_decoder_refuses(self) -> None:
        for name, records in REFUSED.items():
            with self.subTest(name):
                self.assert_agree(join_records(records), exit_codes=(1,))


class Generated(Comparison):
    def test_block_and_dictionary_sizes(self) -> None:
        signals = Signals(2, 420)
        table = as_csv({name: column for name, column in signals.device().items() if name in ("L1MAG", "L1ANG")})
        for codec in ("--profile paper", *(f"--profile {p} {v}" for p in ("guarded", "lossless") for v in VERSIONS)):
            sizes = ((2, 255), (3, 1), (7, 2), (33, 3), (64, 1), (65, 255), (150, 2))
            self.assert_agree_under(table, *(f"{codec} --block-size {b} --dictionary-size {d}" for b, d in sizes))

    def test_device_with_an_idle_phasor(self) -> None:
        signals = Signals(3, 900)
        table = as_csv(signals.device(), signals.steady_times())
        self.assert_agree_under(table, *VERSIONS, "--profile lossless", "--max-tve 0.02%", "--rating C*=400")

    def test_a_phase_that_stands_still_beside_its_leader(self) -> None:
        device = Signals(13, 300).device()
        self.assert_agree_under(as_csv({"L1MAG": device["L1MAG"], "L2MAG": device["L2MAG"][:100] + [7000] * 200}), "")

    def test_slow_device(self) -> None:
        signals = Signals(4, 400)
        self.assert_agree_under(as_csv(signals.device(), signals.steady_times(rate=10)), "--block-size 16")

    def test_more_channels_than_a_group_holds(self) -> None:
        signals = Signals(5, 70)
        device = signals.device()
        columns = {f"L1MAG{'_' * n}": device["L2MAG"] for n in range(26)} | {"FREQ_L1": device["FREQ"]}
        self.assert_agree_under(as_csv(columns | device), "", "--profile lossless")

    def test_oscillations(self) -> None:
        table = as_csv(Signals(6, 4000).oscillations())
        self.assert_agree_under(table, *(f"--max-error 1 {v}" for v in VERSIONS), "--max-error 1 --dictionary-size 4")

    def test_lattices_and_integer_steps(self) -> None:
        table = as_csv(Signals(7, 600).lattices())
        self.assert_agree_under(table, *VERSIONS, "--max-error 0.001", "--max-error 1e-25", "--max-error 1e5")

    def test_special_values_and_wrapping_angles(self) -> None:
        table = as_csv(Signals(8, 500).awkward())
        bounds = ("0.5", "2%", "0.5 --range -180:180", "0.5 --range 0:360")
        self.assert_agree_under(table, *VERSIONS, *(f"--max-error {b} {v}" for b in bounds for v in VERSIONS))
        for transform in ("none", "residual", "delta --range -180:180"):
            paper = f"--profile paper --block-size 8 --max-count 3 --transform {transform}"
            self.assert_agree_under(table, *(f"{paper} --dictionary-size {d}" for d in (1, 2)))

    def test_irregular_times_and_status_words(self) -> None:
        signals = Signals(9, 2000)
        column, times, status = {"x": [0.0] * signals.rows}, signals.irregular_times(), signals.status_words()
        for table in (as_csv(column, times, status), as_csv(column, times), as_csv(column, status=status)):
            self.assert_agree_under(table, "", "--max-count 1")

    def test_more_rows_a_second_than_the_table_of_offsets_holds(self) -> None:
        signals = Signals(10, 11000)
        self.assert_agree_under(as_csv({"x": [0.0] * signals.rows}, signals.steady_times(rate=5000)), "")

    def test_sections_of_random_bytes(self) -> None:
        for seed in range(200):
            with self.subTest(seed=seed):
                self.assert_agree(join_records(with_random_sections(random.Random(seed))), exit_codes=(0, 1))

    def test_damage_under_right_checksums(self) -> None:
        signals = Signals(11, 48)
        columns = {name: column for name, column in signals.device().items() if name[:2] in ("L1", "L2", "FR")}
        table = as_csv(columns, signals.irregular_times(), signals.status_words())
        for codec in ("--profile paper", *(f"--profile {p} {v}" for p in ("guarded", "lossless") for v in VERSIONS)):
            with self.subTest(codec):
                self.assert_agree_when_damaged(encode(table, f"{codec} --block-size 8 --max-count 3"), times=25)


class Recorded(Comparison):
    """Files that `lem sub` records from a daemon's journal."""

    ROWS = 40_000
    CONFIGURATION = """
        data_dir = '{folder}/data'
        threads = 1
        subscribe.listen = 'tcp://127.0.0.1:0'
        ingest = [{{listen = 'tcp://127.0.0.1:0'}}]
        streams = [{{match = 'old', codec_version = 1, max_count = 2}}, {{max_count = 2}}]
        channels = [
            {{match = '*/runs', profile = 'paper', dictionary_size = 1, block_size = 7}},
            {{match = '*/slots', profile = 'paper', dictionary_size = 3, transform = 'delta'}},
            {{match = '*/bounded', max_error = 1, dictionary_size = 3, block_size = 20}},
        ]
    """

    folder: Path
    address: str
    times: list[int]

    @classmethod
    def setUpClass(cls) -> None:
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        (cls.folder / "lemd.toml").write_text(cls.CONFIGURATION.format(folder=cls.folder))
        with open(cls.folder / "log", "wb") as log:
            command = [str(BIN / "lemd"), "--config", str(cls.folder / "lemd.toml")]
            daemon = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        cls.addClassCleanup(daemon.wait)
        cls.addClassCleanup(daemon.terminate)
        cls.address, ingest = cls.listening_for("subscribers"), cls.listening_for("native")

        signals = Signals(12, cls.ROWS)
        cls.times = signals.steady_times()
        oscillations = signals.oscillations()
        others = {"runs": oscillations["stopping"], "slots": oscillations["fickle"]}
        others["bounded"] = [7.0] * 500 + signals.with_specials(oscillations["drifting"])[500:]
        table = as_csv(signals.device() | others, cls.times, signals.status_words())
        for stream in ("old", "new"):
            lem("push", "-", "--to", ingest, "--stream", stream, given=table)

    @classmethod
    def listening_for(cls, whom: str) -> str:
        deadline = time.monotonic() + 60
        while not (found := re.search(rf"for {whom} on (\S+)\n", log := (cls.folder / "log").read_text())):
            if time.monotonic() > deadline:
                raise AssertionError(f"lemd did not start: {log}")
            time.sleep(0.05)
        return found[1]

    def record(self, pattern: str, first_row: int, rows: int, *flags: str) -> bytes:
        path = self.folder / "recorded.lem"
        span = ("--from", str(self.times[first_row]), "--until", str(self.times[first_row + rows]))
        lem("sub", self.address, pattern, *span, *flags, "-o", path, "--force")
        return path.read_bytes()

    def test_snapshots_and_trimmed_frames(self) -> None:
        for stream, flags in (("old", ()), ("new", ()), ("old", ("--exact",)), ("new", ("--exact",))):
            with self.subTest(stream=stream, flags=flags):
                file = self.record(stream, self.ROWS - 1001, 500, *flags)
                records = split_records(file)
                self.assertTrue(records[0].type == START and has_snapshot(records[0]))
                self.assertIn(TRIMMED, [record.type for record in records])
                self.assert_agree(file)

    def test_carried_channels(self) -> None:
        for flags in ((), ("--exact",)):
            with self.subTest(flags=flags):
                file = self.record("new/L3ANG", self.ROWS // 2 + 1, 300, *flags)
                layout, _ = read_file(io.BytesIO(file))
                self.assertIn("", [channel.name for channel in layout.channels])
                self.assert_agree(file)

    def test_damaged_snapshots(self) -> None:
        for pattern in ("old/C1MAG", "old/bounded", "old/runs", "old/slots", "new/L2MAG", "new/FREQ", "new/bounded"):
            for flags in ((), ("--exact",)):
                with self.subTest(pattern=pattern, flags=flags):
                    self.assert_agree_when_damaged(self.record(pattern, self.ROWS - 1000, 130, *flags), times=15)


@unittest.skipUnless((DATA / "grid").is_dir(), f"there are no recordings in {DATA / 'grid'}")
class Recordings(Comparison):
    ROWS = 1200

    def test_default_settings_and_lossless(self) -> None:
        sets = [sorted(folder.glob("*.csv")) for folder in sorted((DATA / "grid").iterdir())]
        paths = [path for devices in sets for path in (devices if FULL else devices[:1])]
        self.assertTrue(paths)
        for path in paths:
            lines = path.read_bytes().splitlines(keepends=True)
            with self.subTest(str(path)):
                self.assert_agree_under(b"".join(lines if FULL else lines[: 1 + self.ROWS]), "", "--profile lossless")


if __name__ == "__main__":
    unittest.main(argv=[sys.argv[0], *sys.argv[2:]], verbosity=2)
