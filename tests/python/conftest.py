import os
from collections.abc import Iterator

import pytest
from python_rig import Daemon

os.environ.pop("LEM_TOKEN", None)


@pytest.fixture(scope="session")
def daemon(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Daemon]:
    """One for all tests, each of which has streams of its own."""
    with Daemon(tmp_path_factory.mktemp("daemon")) as running:
        yield running
