"""How to reach a daemon or a broker."""
import os
from dataclasses import dataclass

from . import _native
from ._errors import translating_files
from ._reading import Path, to_path
from ._times import Duration, to_milliseconds


@dataclass(frozen=True, kw_only=True)
class Tls:
    """For a ``tls://`` or ``nats+tls://`` address. The server's certificate is always verified. Files are PEM.

    Attributes
    ----------
    ca
        The certificates to trust. The default is the system's.
    cert, key
        Our certificate and its key, for a server that wants one.
    server_name
        What the server's certificate must be for. The default is the address's host.
    """

    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None
    server_name: str | None = None


@dataclass(frozen=True, kw_only=True)
class Nats:
    """For a fleet's broker, at a ``nats://`` or ``nats+tls://`` address.

    Attributes
    ----------
    stream
        The JetStream stream.
    user
        Log in as this user, with the token as the password.
    credentials
        Log in with this .creds file.
    """

    stream: str = "LEM"
    user: str | None = None
    credentials: Path | None = None


def _readable(path: Path | None) -> bytes | None:
    if path is None:
        return None
    with translating_files(), open(to_path(path), "rb"):
        return os.path.abspath(to_path(path))  # it is read again for each connection


def connect_options(
    address: str,
    token: str | None,
    tls: Tls | None,
    nats: Nats | None,
    connect_timeout: Duration,
    give_up_after: Duration | None,
) -> dict[str, object]:
    if not isinstance(address, str):
        raise TypeError(f'address must be text such as "tcp://127.0.0.1:7119", not {type(address).__name__}')
    tls, nats = tls or Tls(), nats or Nats()
    return {
        "address": address,
        "token": _native.trimmed_token(os.fsencode(os.environ.get("LEM_TOKEN", "") if token is None else token)),
        "ca": _readable(tls.ca),
        "cert": _readable(tls.cert),
        "key": _readable(tls.key),
        "server_name": tls.server_name,
        "nats_stream": nats.stream,
        "nats_user": nats.user,
        "nats_credentials": _readable(nats.credentials),
        "connect_timeout": to_milliseconds(connect_timeout, "connect_timeout"),
        "give_up_after": None if give_up_after is None else to_milliseconds(give_up_after, "give_up_after"),
    }
