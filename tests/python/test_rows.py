"""Rows, and the forms in which users give times and values."""
import datetime as dt
import gc
import pickle
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from python_rig import START, STEP, phasor, times

import lemstream
from lemstream import Rows

CHICAGO = dt.timezone(dt.timedelta(hours=-6))


@pytest.fixture
def decoded(tmp_path: Path) -> Rows:
    lemstream.write(tmp_path / "a.lem", phasor())
    return lemstream.read(tmp_path / "a.lem")


def test_arrays_are_the_decoders_memory_and_outlive_their_rows(tmp_path: Path) -> None:
    lemstream.write(tmp_path / "a.lem", phasor(100_000), profile="lossless")
    rows = lemstream.read(tmp_path / "a.lem")
    values, moments, words = rows["L1MAG"], times(rows), rows.status
    assert words is not None and f"{values.dtype} {moments.dtype} {words.dtype}" == "float64 datetime64[ns] uint32"
    assert values is rows["L1MAG"] and values.flags.writeable
    assert not (values.flags.owndata or moments.flags.owndata or words.flags.owndata)
    del rows
    gc.collect()
    assert Rows({"L1MAG": values}, moments, words).equals(phasor(100_000)[["L1MAG"]])


def test_a_frame_has_utc_times_and_shares_its_values(decoded: Rows) -> None:
    frame = decoded.to_pandas()
    assert list(frame.columns) == ["L1MAG", "L1ANG", "status"]
    assert (frame.index.name, str(frame.index.tz)) == ("time", "UTC")
    assert frame.index[1] == pd.Timestamp("2024-03-01T12:00:00.01Z")
    assert np.shares_memory(frame["L1MAG"].to_numpy(), decoded["L1MAG"])
    assert not np.shares_memory(decoded.to_pandas(copy=True)["L1MAG"].to_numpy(), decoded["L1MAG"])


def test_a_frame_keeps_what_its_channels_are(decoded: Rows) -> None:
    back = Rows.from_pandas(decoded.to_pandas().tz_convert("America/Chicago").iloc[:10])
    assert back.equals(decoded[:10]) and back.channels == decoded.channels
    assert back.channels["L1MAG"] == lemstream.Channel("L1MAG", "voltage_magnitude", decoded=True)


def test_channels_named_like_times_and_status_stay_channels() -> None:
    rows = Rows({"time": [1.5], "status": [2.5]}, [7], [3])
    assert Rows.from_pandas(rows.to_pandas()).equals(rows)


def test_an_exports_own_status_column_is_a_channel_as_it_is_for_lem() -> None:
    assert Rows.from_pandas(pd.DataFrame({"Status": [-1]})).names == ["Status"]


def test_rows_without_times() -> None:
    rows = Rows({"a": [1, 2]})
    assert rows.times is None and rows.status is None and list(rows.to_pandas().index) == [0, 1]
    assert Rows.from_pandas(rows.to_pandas()).equals(rows)
    with pytest.raises(ValueError, match="no times"):
        rows.between("2024-01-01")


def test_an_index_that_is_dropped_gets_a_notice() -> None:
    with pytest.warns(lemstream.Notice, match="no dates"):
        assert Rows.from_pandas(pd.DataFrame({"a": [1]}, index=["2024-03-01"])).times is None


def test_pickling_keeps_everything(decoded: Rows) -> None:
    decoded.gaps = (lemstream.Gap("a", 3, START),)
    copy = pickle.loads(pickle.dumps(decoded))
    assert copy.equals(decoded) and (copy.channels, copy.gaps) == (decoded.channels, decoded.gaps)
    error = pickle.loads(pickle.dumps(lemstream.FileMissingError(2, "gone", "a.lem")))
    assert (type(error), error.filename) == (lemstream.FileMissingError, "a.lem")


def test_picking_rows_and_channels() -> None:
    rows = phasor(10)
    assert (len(rows), list(rows), "L1ANG" in rows, rows.to_numpy().shape) == (10, ["L1MAG", "L1ANG"], True, (10, 2))
    assert rows[["L1ANG"]].names == ["L1ANG"] and rows[2:5].equals(phasor(3, 2))
    assert rows[np.arange(10) > 7].equals(rows[[8, 9]]) and len(rows[np.zeros(10, bool)]) == 0
    with pytest.raises(KeyError, match="L1MAG, L1ANG"):
        rows["L2MAG"]
    with pytest.raises(TypeError, match="a slice"):
        rows[3]  # type: ignore[call-overload]


def test_picked_rows_keep_only_their_own_gaps() -> None:
    rows = lemstream.concat([phasor(5), phasor(5, 8)])
    rows.gaps = (lemstream.Gap(None, 3, START + 4 * STEP, START + 8 * STEP),)
    assert [len(part.gaps) for part in (rows[:5], rows[3:7], rows[5:], rows[6:])] == [0, 1, 1, 0]


def test_repr() -> None:
    assert repr(phasor(1001)) == (
        "<lemstream.Rows: 1,001 rows, 2 channels>\n"
        "times:    2024-03-01T12:00:00Z to 2024-03-01T12:00:10Z\n"
        "channels: L1MAG, L1ANG"
    )


@pytest.mark.parametrize(
    "moment",
    [
        "2024-03-01T12:00:01Z",
        "2024-03-01 06:00:01-06:00",
        dt.datetime(2024, 3, 1, 6, 0, 1, tzinfo=CHICAGO),
        np.datetime64("2024-03-01T12:00:01"),
        pd.Timestamp("2024-03-01 12:00:01"),
        pd.Timestamp("2024-03-01 06:00:00.990000001", tz="America/Chicago"),
        1709294401,
        1709294401_000,
        np.int64(1709294401_000_000_000),
        1709294400.995,
    ],
)
def test_forms_of_a_time(moment: lemstream.Time) -> None:
    assert phasor().between(moment).equals(phasor(900, 100))
    assert phasor().between("start", moment).equals(phasor(100))


def test_a_naive_datetime_is_utc_with_a_notice_where_local_time_differs(monkeypatch: pytest.MonkeyPatch) -> None:
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CST6")
        time.tzset()
        with pytest.warns(lemstream.Notice, match="taken as UTC") as caught:
            assert len(phasor().between(dt.datetime(2024, 3, 1, 12, 0, 1))) == 900
    time.tzset()
    assert caught[0].filename == __file__


@pytest.mark.parametrize("moment", ["soon", pd.NaT, np.datetime64("NaT", "s"), np.datetime64("3000"), dt.date(1, 1, 1)])
def test_what_is_no_time(moment: lemstream.Time) -> None:
    with pytest.raises(lemstream.InvalidError):
        phasor().between(moment)


def test_forms_of_rows_times() -> None:
    index = pd.date_range("2024-03-01 06:00", periods=2, freq="10ms", tz="America/Chicago")
    counts = times(phasor(2)).view(np.int64)
    for given in (index, index.to_series(), list(index), counts, times(phasor(2)).astype("datetime64[ms]")):
        assert_array_equal(times(Rows({"a": [1, 2]}, given)), times(phasor(2)))
    with pytest.warns(lemstream.Notice, match="lie in 1970"):
        Rows({"a": [1, 2]}, counts // 10**6)


def test_missing_values_become_nan() -> None:
    columns: dict[str, Any] = {
        "masked": np.array([1, 2]).view(np.ma.MaskedArray),
        "none": [1, None],
        "na": pd.Series([1, None], dtype="Int64"),
    }
    columns["masked"][1] = np.ma.masked
    assert_array_equal(np.asarray(Rows(columns)), np.array([[1.0] * 3, [np.nan] * 3]))


@pytest.mark.parametrize(
    ("arguments", "error", "text"),
    [
        (({"a": [1], "b": [1, 2]},), ValueError, '"b" has 2 values'),
        (({"a": [1]}, [1, 2]), ValueError, '"times" has 2 values'),
        (({"a": [[1]]},), ValueError, "one dimension"),
        (({"a": [1j]},), TypeError, "complex"),
        (({"a": ["1"]},), TypeError, "must hold numbers"),
        (({0: [1]},), TypeError, "must be text"),
        (({"a": [1]}, [1.5]), TypeError, "to_datetime"),
        (({"a": [1]}, np.array(["NaT"], "datetime64[ns]")), ValueError, "NaT"),
        (({"a": [1]}, None, [-1]), ValueError, "status words"),
        (({"a": [1]}, None, [0.5]), ValueError, "status words"),
    ],
)
def test_rows_that_will_not_do(arguments: Any, error: type[Exception], text: str) -> None:
    with pytest.raises(error, match=text):
        Rows(*arguments)


def test_joining_rows_whose_channels_change() -> None:
    with pytest.warns(lemstream.Notice, match="NaN until then for c; NaN from then on for a"):
        rows = lemstream.concat([Rows({"a": [1], "b": [2]}, [1]), Rows({"b": [3], "c": [4]}, [2])])
    assert rows.equals(Rows({"a": [1.0, np.nan], "b": [2.0, 3.0], "c": [np.nan, 4.0]}, [1, 2]))
    with pytest.raises(ValueError, match="several streams"):
        lemstream.concat([Rows({"a": [1]}, stream="x"), Rows({"a": [1]}, stream="y")])
    assert len(lemstream.concat([])) == 0


def test_a_renamed_column_gets_no_second_error(decoded: Rows, tmp_path: Path) -> None:
    frame = decoded.to_pandas().rename(columns={"L1MAG": "L2MAG"})
    with pytest.warns(lemstream.Notice, match="L2MAG.* not the measured ones"):
        lemstream.write(tmp_path / "b.lem", frame)
    assert_array_equal(lemstream.read(tmp_path / "b.lem")["L2MAG"], decoded["L1MAG"])


def test_an_angle_that_was_converted_loses_its_remembered_unit() -> None:
    degrees = np.linspace(-170, 170, 50)
    frame = Rows({lemstream.Channel("L1ANG", "voltage_angle", "deg"): degrees}).to_pandas(copy=True)
    assert Rows.from_pandas(frame).channels["L1ANG"].unit == "deg"
    frame["L1ANG"] = np.radians(degrees)
    assert Rows.from_pandas(frame).channels["L1ANG"].unit == ""


def test_rows_of_several_streams_are_searched_but_not_written_as_one(tmp_path: Path) -> None:
    volts = np.where(np.arange(600) // 30 == 10, 60.0, 120.0)
    by_name = {name: Rows({"L1MAG": volts}, times=START + STEP * np.arange(600), stream=name) for name in "ab"}
    assert [event.stream for event in lemstream.events(by_name)] == ["a", "b"]
    with pytest.raises(lemstream.InvalidError, match="several streams"):
        lemstream.write(tmp_path / "a.lem", by_name.values())
    with pytest.raises(TypeError, match="takes several Rows"):
        lemstream.concat(by_name)  # type: ignore[arg-type]
