"""Reading and writing single files."""
import errno
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from python_rig import START, STEP, lem, phasor, times

import lemstream
from lemstream import Notice, Rows


@pytest.fixture
def path(tmp_path: Path) -> Path:
    return tmp_path / "a.lem"


def test_lossless_keeps_every_bit(path: Path) -> None:
    values = np.array([0.1, -0.0, np.nan, np.inf, 5e-324])
    rows = Rows({"µ": values}, [5, 3, 3, -(2**62), 2**63 - 1], [0, 2**32 - 1, 1, 1, 1])
    lemstream.write(path, rows, profile="lossless")
    back = lemstream.read(path)
    assert back.equals(rows) and back["µ"].tobytes() == values.tobytes()


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--max-tve 1% --rating L*=7200", {"max_tve": "1%", "ratings": {"L*": 7200}}),
        ("--max-error 0.5 --block-size 16 --max-count 9", {"max_error": 0.5, "block_size": 16, "max_count": 9}),
        ("--codec-version 1 --kind C1MAG=other", {"codec_version": 1, "kinds": {"C1MAG": "other"}}),
        (
            "--profile paper --transform residual --range -180:180 --alpha 0.1 --tolerance 0.5 --dictionary-size 8",
            dict(profile="paper", transform="residual", range=(-180, 180), alpha=0.1, tolerance=0.5, dictionary_size=8),
        ),
    ],
)
def test_the_file_is_that_of_lem_encode(tmp_path: Path, path: Path, flags: str, options: dict[str, Any]) -> None:
    lem("sim", "--duration", "5s", "-o", tmp_path / "a.csv")
    lem("encode", tmp_path / "a.csv", "-o", tmp_path / "b.lem", *flags.split())
    lemstream.write(path, lemstream.read(tmp_path / "a.csv").to_pandas(), **options)
    assert path.read_bytes() == (tmp_path / "b.lem").read_bytes()


def test_kinds_and_radians_are_recognised_and_the_unknown_is_told(path: Path) -> None:
    turning = np.angle(np.exp(0.02j * np.arange(1000)))
    columns = {"time": times(phasor()), "Bus 4 Voltage Magnitude": phasor()["L1MAG"], "Bus 4 Voltage Angle": turning}
    with pytest.warns(Notice) as caught:
        lemstream.write(path, {**columns, "oil": turning})
    assert ["kinds={NAME: KIND}" in str(caught[0].message), "radians" in str(caught[1].message)] == [True, True]
    found = [(channel.kind, channel.unit) for channel in lemstream.read(path).channels.values()]
    assert found == [("voltage_magnitude", ""), ("voltage_angle", "rad"), ("other", "")]


def test_bounds_by_name(path: Path) -> None:
    lemstream.write(path, phasor(), max_error={"*MAG": 0.25, "*": 1e-4})
    errors = np.abs(lemstream.read(path).to_numpy() - phasor().to_numpy()).max(axis=0)
    assert 1e-4 < errors[0] <= 0.25 and errors[1] <= 1e-4


def test_decoded_rows_get_no_second_error(tmp_path: Path, path: Path) -> None:
    lemstream.write(path, phasor())
    with pytest.warns(Notice, match="not the measured ones"):
        lemstream.write(tmp_path / "b.lem", lemstream.read(path).to_pandas())
    assert lemstream.read(tmp_path / "b.lem").equals(lemstream.read(path))


def test_forms_of_rows(path: Path) -> None:
    moments, numbers = times(phasor(4)), np.arange(4)
    record = np.zeros(4, [("pad", "u1"), ("time", "M8[ns]"), ("L1MAG", "f8")])
    record["time"], record["L1MAG"] = moments, numbers
    forms = [
        {"times": moments, "L1MAG": numbers},
        {"time_ns": moments.view(np.int64).repeat(2)[::2], "L1MAG": np.arange(3.0, -1, -1)[::-1]},
        {"time": moments, "L1MAG": numbers.astype(">f4")},
        record[["time", "L1MAG"]],
        pd.DataFrame({"when": moments, "L1MAG": numbers}),
        pd.Series(numbers, moments, name="L1MAG"),
        [{"time": moments[:1], "L1MAG": [0]}, {"L1MAG": [1, 2, 3], "time": moments[1:]}],
    ]
    for form in forms:
        lemstream.write(path, form, profile="lossless", overwrite=True)
        assert lemstream.read(path).equals(Rows({"L1MAG": numbers}, moments))


def test_no_rows_and_no_times(path: Path) -> None:
    lemstream.write(path, phasor(0))
    assert lemstream.read(path).equals(phasor(0)) and lemstream.read(path).to_pandas().shape == (0, 3)
    lemstream.write(path, {"L1MAG": [1.0]}, overwrite=True)
    assert lemstream.read(path).times is None
    with pytest.raises(ValueError, match="no times, so start and end"):
        lemstream.read(path, START)


def test_a_window_and_a_choice_of_channels(path: Path) -> None:
    lemstream.write(path, phasor(), profile="lossless")
    rows = lemstream.read(os.fsencode(path), START + 5 * STEP, START + 8 * STEP, channels=["*ANG", "L1*"])
    assert rows.equals(phasor(3, 5)[["L1ANG", "L1MAG"]])
    with pytest.warns(Notice, match="no rows lie in the window"):
        rows = lemstream.read(path, end=START)
    assert rows.equals(phasor(0)) and "the recording runs from" in rows.notices[0]
    with pytest.raises(lemstream.NoMatchError, match='choose from "L1MAG", "L1ANG"'):
        lemstream.read(path, channels="L2MAG")
    with pytest.raises(ValueError, match="start must be before end"):
        lemstream.read(path, START, START)


def test_pieces_are_of_the_size_asked_for_and_can_be_written(tmp_path: Path, path: Path) -> None:
    lemstream.write(path, phasor(20_000), profile="lossless")
    assert [len(rows) for rows in lemstream.read_pieces(path, size=9000)] == [9000, 9000, 2000]
    assert [len(rows) for rows in lemstream.read_pieces(path, size=10_000)] == [10_000, 10_000]
    lemstream.write(tmp_path / "b.lem", lemstream.read_pieces(path, size=777), profile="lossless")
    assert json.loads(lem("info", "--json", tmp_path / "b.lem"))["rows"] == 20_000
    assert lemstream.read(tmp_path / "b.lem").equals(phasor(20_000))


def test_csv_takes_options_and_names_them_in_errors(tmp_path: Path) -> None:
    (csv := tmp_path / "a.csv").write_text("time,L1MAG\n01/03/2024 06:00:00,1\n01/03/2024 06:00:01,2\n")
    with pytest.raises(ValueError, match=r"Csv\.date_order"):
        lemstream.read(csv)
    rows = lemstream.read(csv, csv=lemstream.Csv(date_order="dmy", time_zone="America/Chicago"))
    assert times(rows)[0] == START
    with pytest.raises(lemstream.NoMatchError):
        lemstream.read(csv, channels="L2MAG", csv=lemstream.Csv(date_order="dmy", utc_offset="+00:00"))


def test_files_that_cannot_be_read(path: Path) -> None:
    with pytest.raises(FileNotFoundError) as missing:
        lemstream.read_pieces(path)
    assert isinstance(missing.value, lemstream.Error)
    assert (missing.value.errno, missing.value.filename) == (errno.ENOENT, str(path))
    path.write_text("not a recording")
    with pytest.raises(lemstream.ForeignError, match="a.lem"):
        lemstream.read(path)


def test_damage_is_an_error_unless_the_intact_rows_are_asked_for(path: Path) -> None:
    lemstream.write(path, phasor(20_000), profile="lossless", max_count=10)
    os.truncate(path, path.stat().st_size // 2)
    with pytest.raises(lemstream.CorruptError):
        lemstream.read(path)
    with pytest.warns(Notice, match="a.lem"):
        rows = lemstream.read(path, errors="warn")
    assert 0 < len(rows) < 20_000 and rows.equals(phasor(len(rows)))


def test_a_failure_spares_the_old_file_and_leaves_nothing(tmp_path: Path, path: Path) -> None:
    def changing() -> Iterator[Rows]:
        yield phasor(50_000)
        yield phasor()[["L1MAG"]]

    path.write_text("old")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        lemstream.write(path, phasor())
    with pytest.raises(ValueError, match="the channels cannot change"):
        lemstream.write(path, changing(), overwrite=True, profile="lossless")
    with pytest.raises(FileNotFoundError):
        lemstream.write(tmp_path / "nowhere" / "a.lem", phasor())
    assert os.listdir(tmp_path) == ["a.lem"] and path.read_text() == "old"


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"profile": "best"}, "profile"),
        ({"block_size": -1}, "block_size cannot be -1"),
        ({"max_count": 0}, "max.count"),
        ({"max_error": {"X": 1}}, "matches no channel"),
        ({"max_error": 1, "profile": "lossless"}, "max.error"),
        ({"kinds": {"X": "frequency"}}, "kinds names"),
        ({"ratings": {"L*": 1}, "codec_version": 1}, "version 2"),
    ],
)
def test_options_that_will_not_do(path: Path, options: dict[str, Any], text: str) -> None:
    with pytest.raises(lemstream.InvalidError, match=text):
        lemstream.write(path, phasor(), **options)
    assert not path.exists()
