"""Finding events."""
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from python_rig import START, STEP, lem, phasor

import lemstream


def sagging(stream: str | None = None, first: int = 1000) -> lemstream.Rows:
    rows = phasor(2000)
    rows["L1MAG"][first : first + 20] *= 0.7
    rows.stream = stream
    return rows


def test_a_sag_and_its_window() -> None:
    (event,) = lemstream.events(sagging("a"))
    assert (event.kind, event.stream, event.channels, event.unit) == ("sag", "a", ("L1MAG",), "%")
    assert (event.start, event.duration, round(event.size)) == (START + 1000 * STEP, 19 * STEP, -30)
    assert sagging().between(*event.window(0)).equals(sagging()[1000:1020])
    assert len(sagging().between(*event.window("1s"))) == 220
    assert str(event) == f"sag {event.text} at 2024-03-01T12:00:10Z"
    assert pd.DataFrame([event])["start"].dtype == "datetime64[ns]"


def test_thresholds_and_kinds() -> None:
    assert lemstream.events(sagging(), sag=60, only="sag") == lemstream.events(sagging(), only=["swell"]) == []
    odd = {"time": sagging().times, "x": sagging()["L1MAG"]}
    assert len(lemstream.events(odd, kinds={"x": "voltage_magnitude"})) == 1
    with pytest.raises(ValueError, match="no channel is known"):
        lemstream.events(odd)
    with pytest.raises(ValueError, match="no times"):
        lemstream.events({"L1MAG": [1.0]})
    with pytest.raises(ValueError, match="a sag begins"):
        lemstream.events(phasor(0), sag=120)
    with pytest.raises(ValueError, match="only"):
        lemstream.events(sagging(), only="dip")


def test_pieces_of_several_streams() -> None:
    a, b = sagging("a", 1500), sagging("b", 990)
    found = lemstream.events([a[:1000], b[:1000], a[1000:], b[1000:]])
    assert found == lemstream.events(b) + lemstream.events(a) and len(found) == 2


def test_they_are_those_of_lem_events(tmp_path: Path) -> None:
    lem("sim", "--events-per-minute", 20, "--oscillation", "13.7", "-o", path := tmp_path / "a.csv")
    theirs = [json.loads(line) for line in lem("events", path, "--json").splitlines()]
    ours = lemstream.events(lemstream.read_pieces(path, size=1000))
    assert {"sag", "oscillation"} <= {event.kind for event in ours}
    assert [(event.kind, event.start, event.text) for event in ours] == [
        (each["kind"], np.datetime64(each["start_ns"], "ns"), each["text"]) for each in theirs
    ]
