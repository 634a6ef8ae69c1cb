"""Reading and writing recorders' folders."""
import json
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from python_rig import BIN, START, STEP, Daemon, Program, eventually, lem, phasor

import lemstream
from lemstream import Gap, GapWarning, Notice, Rows


def names(folder: Path) -> list[str]:
    return sorted(path.name for path in folder.glob("*.lem"))


def test_files_rotate_and_lem_reads_them(tmp_path: Path) -> None:
    lemstream.write(tmp_path / "new", phasor(2500), stream="north/a.lem", rotate="10s", profile="lossless")
    folder = tmp_path / "new/north/a%2Elem"
    lemstream.write(folder, phasor(100, 2000), profile="lossless")
    assert names(folder) == [f"20240301T1200{name}.lem" for name in ("00Z", "10Z", "20Z", "20Z_000001")]
    assert lemstream.streams(tmp_path / "new") == ["north/a.lem"]
    assert json.loads(lem("info", "--json", tmp_path / "new"))["streams"][0]["rows"] == 2600
    lem("decode", folder, "--until", "2024-03-01T12:00:20Z", "-o", tmp_path / "a.csv")
    rows = lemstream.read(tmp_path / "new", end="2024-03-01T12:00:20Z")
    assert rows.stream == "north/a.lem" and rows.equals(phasor(2000))
    assert rows.equals(lemstream.read(tmp_path / "a.csv"))


def test_the_index_keeps_a_window_away_from_other_files(tmp_path: Path) -> None:
    lemstream.write(tmp_path, phasor(2000), rotate="10s", profile="lossless")
    with open(tmp_path / names(tmp_path)[0], "r+b") as file:
        file.seek(200)
        file.write(b"damage")
    assert lemstream.read(tmp_path, START + 1000 * STEP).equals(phasor(1000, 1000))
    with pytest.warns(Notice, match="damaged"):
        with pytest.raises(lemstream.CorruptError, match='errors="warn"'):
            lemstream.read(tmp_path)
        assert lemstream.read(tmp_path, errors="warn").equals(phasor(1000, 1000))


def test_several_streams_are_written_at_once_and_must_be_named(tmp_path: Path) -> None:
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda stream: lemstream.write(tmp_path, phasor(), stream=stream), "abbb"))
    assert len(names(tmp_path / "b")) == 3 and len(lemstream.read(tmp_path, stream="a")) == 1000
    with pytest.raises(ValueError, match="2 streams; name one with stream="):
        lemstream.read(tmp_path)
    with pytest.raises(ValueError, match="stream="):
        lemstream.write(tmp_path, phasor())
    with pytest.raises(lemstream.NoMatchError, match="it has a, b"):
        lemstream.read(tmp_path, stream="c")


def test_channels_that_change(tmp_path: Path) -> None:
    lemstream.write(tmp_path, phasor(10), profile="lossless")
    lemstream.write(tmp_path, phasor(10, 10)[["L1MAG"]], profile="lossless")
    with pytest.warns(Notice, match=r"at 2024-03-01T12:00:00.1Z: NaN from then on for L1ANG"):
        rows = lemstream.read(tmp_path)
    assert np.isnan(rows["L1ANG"]).tolist() == [False] * 10 + [True] * 10
    assert lemstream.read(tmp_path, channels="L1MAG").equals(phasor(20)[["L1MAG"]])
    assert lemstream.read(tmp_path, channels="L1ANG").equals(phasor(10)[["L1ANG"]])
    assert [piece.names for piece in lemstream.read_pieces(tmp_path)] == [["L1MAG", "L1ANG"], ["L1MAG"]]
    with pytest.raises(lemstream.NoMatchError):
        lemstream.read(tmp_path, channels="L2MAG")


def test_an_empty_window_still_has_the_channels(tmp_path: Path) -> None:
    lemstream.write(tmp_path, phasor())
    with pytest.warns(Notice, match="no rows lie in the window"):
        assert lemstream.read(tmp_path, end=START).equals(phasor(0))


def test_gaps_are_stored_and_go_with_the_rows_after_them(tmp_path: Path) -> None:
    rows = lemstream.concat([phasor(1500), phasor(1000, 1600)])
    rows.gaps = (Gap("a", 100, START + 1499 * STEP, START + 1600 * STEP),)
    lemstream.write(tmp_path, rows, stream="a", rotate="10s")
    with pytest.warns(GapWarning, match="100 rows are missing after 2024-03-01T12:00:14.99Z and before"):
        assert lemstream.read(tmp_path).gaps == rows.gaps
        assert [len(piece.gaps) for piece in lemstream.read_pieces(tmp_path, size=600)] == [0, 0, 1, 0, 0]
    assert lemstream.read(tmp_path, end=START + 1400 * STEP).gaps == ()


def test_a_failure_takes_back_the_files_so_far(tmp_path: Path) -> None:
    def failing() -> Iterator[Rows]:
        yield phasor(3000, 1000)
        raise ZeroDivisionError

    lemstream.write(tmp_path, phasor())
    before = sorted(os.listdir(tmp_path))
    with pytest.raises(ZeroDivisionError):
        lemstream.write(tmp_path, failing(), rotate="10s")
    assert sorted(os.listdir(tmp_path)) == before


def test_a_running_recorders_folder_is_read_but_not_written(daemon: Daemon, tmp_path: Path) -> None:
    daemon.publish("recorded", phasor())
    folder = tmp_path / "archive"
    record = ("record", daemon.address, "recorded", "-o", folder, "--from", "start", "--exact")
    with Program(tmp_path / "log", BIN / "lem", *record):
        eventually(lambda: any(path.stat().st_size for path in folder.glob("recorded/*.lem")))
        with pytest.warns(Notice, match="unfinished"):
            eventually(lambda: lemstream.read(folder).equals(phasor()))
        with pytest.raises(lemstream.RefusedError, match="lem record is writing"):
            lemstream.write(folder / "recorded", phasor())
    lemstream.write(folder, phasor(10, 1000), stream="recorded", profile="lossless")
    assert lemstream.read(folder).equals(phasor(1010))
