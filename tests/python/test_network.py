"""History, subscriptions and publishers, against real servers."""
import socket
from pathlib import Path

import numpy as np
import pytest
from python_rig import PATIENCE, START, STEP, Daemon, Program, lem, phasor

import lemstream
from lemstream import Gap, GapWarning, Notice, Rows

END = START + 999 * STEP


def gather(subscription: lemstream.Subscription, count: int) -> Rows:
    pieces: list[Rows] = []
    while sum(map(len, pieces)) < count:
        rows = subscription.receive(PATIENCE)
        assert rows is not None
        pieces.append(rows)
    return lemstream.concat(pieces)


def test_history_is_close_or_exact(daemon: Daemon) -> None:
    daemon.publish("past", phasor().to_pandas())
    exact = lemstream.history(daemon.address, "past", START + STEP, END, exact=True)
    assert exact.equals(phasor(998, 1)) and (exact.stream, exact.gaps, exact.notices) == ("past", (), ())
    close = lemstream.history(daemon.address, "past/*MAG", "start", END)
    assert close.names == ["L1MAG"] and close.channels["L1MAG"].decoded and not close["L1MAG"].flags.owndata
    assert 0 < np.abs(close["L1MAG"] - phasor(999)["L1MAG"]).max() < 7.2


def test_patterns_that_match_several_streams_or_none(daemon: Daemon) -> None:
    daemon.publish("twin-1", phasor())
    daemon.publish("twin-2", phasor()[["L1MAG"]])
    with pytest.raises(ValueError, match="several streams, twin-1 and twin-2"):
        lemstream.history(daemon.address, "twin-*", START, END)
    found = lemstream.histories(daemon.address, ["twin-1", "twin-2"], START, END)
    assert {name: rows.to_numpy().shape for name, rows in found.items()} == {"twin-1": (999, 2), "twin-2": (999, 1)}
    for pattern in ("twin-3", "twin-1/L2MAG"):
        with pytest.raises(lemstream.NoMatchError):
            lemstream.history(daemon.address, pattern, START, END)


def test_an_empty_window(daemon: Daemon) -> None:
    daemon.publish("earlier", phasor())
    with pytest.warns(Notice):
        rows = lemstream.history(daemon.address, "earlier/L1MAG", "2024-03-02", "2024-03-03")
    assert rows.equals(phasor(0)[["L1MAG"]]) and rows.stream == "earlier"
    assert "no rows lie in the window that was asked for" in rows.notices


def test_history_whose_channels_change(daemon: Daemon) -> None:
    daemon.publish("rewired", phasor(500))
    daemon.publish("rewired", phasor(500, 500)[["L1MAG"]])
    with pytest.warns(Notice, match="NaN from then on for L1ANG"):
        rows = lemstream.history(daemon.address, "rewired", START, END, exact=True)
    assert rows[["L1MAG"]].equals(phasor(999)[["L1MAG"]]) and np.isnan(rows["L1ANG"]).sum() == 499


def test_live_rows_and_a_publishers_counts(daemon: Daemon) -> None:
    names = ["L1MAG", "L1ANG"]
    with lemstream.Publisher(daemon.ingest, "live", names, status=True, rate=100, angle_unit="deg") as publisher:
        publisher.publish(phasor(100))
        with lemstream.subscribe(daemon.address, "live", "start", exact=True) as subscription:
            publisher.publish(phasor(100, 100)[["L1ANG", "L1MAG"]])
            with pytest.raises(ValueError, match="were L1MAG, L1ANG with times and status words"):
                publisher.publish({"L1MAG": [1], "L1ANG": [1]})
            publisher.finish()
            assert gather(subscription, 200).equals(phasor(200))
            assert subscription.receive(0.05) is None and not subscription.finished
    assert subscription.finished and list(subscription) == []
    assert repr(publisher).endswith("200 of 200 rows acknowledged, closed>") and publisher.bytes_sent > 200 * 16
    with pytest.raises(ValueError, match="closed"):
        publisher.publish(phasor())


def test_a_subscription_with_an_end_finishes(daemon: Daemon) -> None:
    daemon.publish("finite", phasor())
    assert lemstream.concat(lemstream.subscribe(daemon.address, "finite", START, END, True)).equals(phasor(999))


def test_rows_without_times_and_kinds_reach_the_daemon(daemon: Daemon) -> None:
    daemon.publish("untimed", {"x": np.full(100, 60)}, kinds={"x": "frequency"})
    with lemstream.subscribe(daemon.address, "untimed", "start") as subscription:
        rows = gather(subscription, 100)
    assert rows.times is None and rows.channels["x"].kind == "frequency"


def test_a_lost_datagram_is_a_gap(daemon: Daemon) -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as relay:
        relay.bind(("127.0.0.1", 0))
        relay.settimeout(PATIENCE)
        with lemstream.Publisher(f"udp://127.0.0.1:{relay.getsockname()[1]}", "lossy") as publisher:
            for first in (0, 10, 20):
                publisher.publish(phasor(10, first))
        before, _, after, last = (relay.recv(2000) for _ in range(4))
        for datagram in (before, after, last):
            relay.sendto(datagram, ("127.0.0.1", int(daemon.udp.rpartition(":")[2])))
    daemon.logged("(lossy)")
    gap = Gap("lossy", 10, START + 9 * STEP, START + 20 * STEP, at_source=True)
    with pytest.warns(GapWarning, match='"lossy": 10 rows are missing'):
        with lemstream.subscribe(daemon.address, "lossy", "start") as subscription:
            assert gather(subscription, 20).gaps == (gap,) and [each.rows for each in subscription.gaps] == [10]
    with pytest.warns(GapWarning) as caught:
        assert lemstream.history(daemon.address, "lossy", START, START + 29 * STEP).gaps == (gap,)
    assert caught[0].filename == __file__


def test_refusals_and_wrong_addresses(daemon: Daemon) -> None:
    with lemstream.Publisher(daemon.ingest, "taken", phasor()):
        with pytest.raises(lemstream.RefusedError, match="another source"):
            daemon.publish("taken", phasor())
    with pytest.raises(lemstream.RefusedError, match="takes publishers"):
        lemstream.subscribe(daemon.ingest, "*")
    with pytest.raises(ValueError, match="tcp://"):
        lemstream.subscribe(daemon.udp, "*")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match="cannot connect"):
            lemstream.history(f"tcp://127.0.0.1:{closed.getsockname()[1]}", "*", connect_timeout="50ms")


def test_a_lost_connection_is_told_and_then_given_up(tmp_path: Path) -> None:
    with Daemon(tmp_path) as daemon:
        daemon.publish("a", phasor())
        subscription = lemstream.subscribe(daemon.address, "a", give_up_after=0.2)
        daemon.process.kill()
    with subscription, pytest.warns(Notice, match="trying again"), pytest.raises(ConnectionError, match="for good"):
        list(subscription)


def test_tls_and_tokens(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    settings = lem("credentials", tmp_path, "--host", "127.0.0.1", "--token", "scada")
    tls, token = lemstream.Tls(ca=tmp_path / "server.crt"), (tmp_path / "scada.token").read_text()
    with Daemon(tmp_path, settings.replace("# publish", "publish"), "tls") as daemon:
        daemon.publish("a", phasor(), tls=tls, token=token)
        with pytest.raises(PermissionError, match="needs a token"):
            lemstream.subscribe(daemon.address, "a", tls=tls)
        with pytest.raises(lemstream.DeniedError, match="not trusted"):
            lemstream.subscribe(daemon.address, "a", token=token)
        with pytest.raises(FileNotFoundError):
            lemstream.subscribe(daemon.address, "a", tls=lemstream.Tls(ca=tmp_path / "none.crt"))
        monkeypatch.setenv("LEM_TOKEN", token)
        assert len(lemstream.history(daemon.address, "a", START, END, tls=tls)) == 999


def test_a_fleets_broker(tmp_path: Path) -> None:
    command = ("nats-server", "-a", "127.0.0.1", "-p", "-1", "-js", "-sd", tmp_path, "--user", "u", "--pass", "secret")
    with Program(tmp_path / "nats.log", *command) as broker:
        address = "nats://" + broker.logged(r"client connections on (\S+)\n")
        (tmp_path / "secret").write_text("secret")
        login = lemstream.Nats(user="u")
        settings = f"[nats]\nurl = '{address}'\ngateway = 'north'\nuser = 'u'\nsecret_file = 'secret'"
        with Daemon(tmp_path, settings) as daemon:
            daemon.publish("a", phasor(1500))
            with lemstream.subscribe(address, "north/a", "start", token="secret", nats=login) as subscription:
                live = gather(subscription, 1500)
            past = lemstream.history(address, "north/a", START, END, token="secret", nats=login)
            assert past.stream == "north/a" and past.equals(live[:999])
            assert past.equals(lemstream.history(daemon.address, "a", START, END))
            with pytest.raises(lemstream.DeniedError):
                lemstream.subscribe(address, "north/a", token="wrong", nats=login)
