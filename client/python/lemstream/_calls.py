"""Calls into the library: one at a time for each object, open to Ctrl-C, and with its notices as warnings."""
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Protocol, TypeVar

from . import _native
from ._errors import InvalidError, NoMatchError, TimedOutError, reworded, translating, warn

T = TypeVar("T")
Poll = Callable[[], None]

_POLL_SECONDS = 0.05
_KEPT_NOTICES = 1000


class Handle(Protocol):
    def close(self, poll: Poll, /) -> None:
        ...


class ClosedError(InvalidError):
    """The object was closed, perhaps by another thread in the middle of the call."""


class BusyError(TimedOutError):
    """Another thread's call has outlasted this one's timeout."""


class Calls:
    """The calls on one object of the library, which is `handle`."""

    def __init__(self, name: str, *, of_network: bool = False, quiet: bool = False) -> None:
        self.monitor = _native.Monitor()
        self.handle: Handle | None = None
        self.closed = False
        self._name = name
        self._of_network = of_network
        self._quiet = quiet
        self._lock = threading.RLock()
        self._has_turn = False
        self._untold: deque[str] = deque()
        self._told: deque[str] = deque(maxlen=_KEPT_NOTICES)

    @contextmanager
    def turn(self, timeout: float | None = None) -> Iterator[None]:
        """Keeps other threads out. An object that several threads can reach is used only within this."""
        try:
            if not self._lock.acquire(timeout=-1 if timeout is None else min(timeout, threading.TIMEOUT_MAX)):
                raise BusyError(f"another thread still has the {self._name} after {timeout:g} s")
            try:
                if self._has_turn:
                    raise RuntimeError(f"the {self._name} is in a call already; a signal handler can only close it")
                try:
                    self._has_turn = True
                    self._require_open()
                    yield
                finally:
                    self._has_turn = False
            finally:
                self._lock.release()
        finally:
            self._release_if_closed()

    def run(self, call: Callable[[Poll], T], timeout: float | None = None) -> T:
        """Makes a call that polls all along. The object can be used again after Ctrl-C or the timeout."""
        deadline = None if timeout is None else time.monotonic() + timeout

        def poll() -> None:
            self._require_open()
            self.tell()
            if deadline is not None and time.monotonic() >= deadline:
                raise TimedOutError(f"the {self._name} is still waiting after {timeout:g} s")

        return self._telling(lambda: call(poll))

    def run_aside(self, call: Callable[[Poll], T]) -> T:
        """Makes a call that may go long without polling, as in a name lookup or on a pipe.

        It gets a thread of its own. Ctrl-C closes the object, and leaves that thread to end by itself.
        """
        outcome: Future[T] = Future()
        done = threading.Event()

        def work() -> None:
            try:
                outcome.set_result(call(self._require_open))
            except BaseException as error:
                outcome.set_exception(error)
            done.set()

        def wait() -> T:
            try:
                threading.Thread(target=work, name="lemstream", daemon=True).start()
                while not done.wait(_POLL_SECONDS):
                    self._require_open()
                    self.tell()
            except BaseException:
                self.handle = None  # it is that thread's now
                self.closed = True
                raise
            return outcome.result()

        return self._telling(wait)

    def tell(self) -> None:
        """Turns the notices so far into warnings."""
        self._untold.extend(self.monitor.take_notices())
        while self._untold and not self._quiet:
            self._told.append(reworded(self._untold.popleft()))
            warn(self._told[-1])

    def take_notices(self) -> tuple[str, ...]:
        """The notices that have been told since the last call."""
        notices = tuple(self._told)
        self._told.clear()
        return notices

    def is_idle(self) -> bool:
        return not self._has_turn

    def close(self) -> None:
        """Safe from any thread, and from a signal handler. A call that is under way ends at its next poll."""
        self.closed = True
        self._release_if_closed()

    def _telling(self, action: Callable[[], T]) -> T:
        try:
            with translating(self._of_network):
                result = action()
        except NoMatchError:
            raise  # a daemon's notice would say that it is waiting for a match
        except Exception:
            self.tell()
            raise
        self.tell()
        return result

    def _require_open(self) -> None:
        if self.closed:
            raise ClosedError(f"the {self._name} is closed")

    def _release_if_closed(self) -> None:
        if not self.closed or not self._lock.acquire(blocking=False):
            return
        try:
            if self.handle is not None and not self._has_turn:
                handle, self.handle = self.handle, None
                handle.close(lambda: None)
        finally:
            self._lock.release()
