"""Runs tools/check_includes.py on small trees of two files."""
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

CHECK = Path(__file__).resolve().parents[2] / "tools/check_includes.py"


def check(source: str, target: str, spelling: str = "") -> subprocess.CompletedProcess[str]:
    with tempfile.TemporaryDirectory() as root:
        for name, text in ((target, ""), (source, f"#include {spelling}" if spelling else f'#include "{target}"')):
            Path(root, name).parent.mkdir(parents=True, exist_ok=True)
            Path(root, name).write_text(text)
        return subprocess.run([sys.executable, CHECK, root], capture_output=True, text=True)


class IncludeCheck(unittest.TestCase):
    def test_includes_that_run_down_pass(self) -> None:
        for case in [
            ("server/streams/a.cpp", "server/journal/b.hpp"),
            ("server/streams/a.cpp", "server/streams/b.hpp"),
            ("server/base/a.cpp", "core/format/b.hpp"),
            ("client/formats/a.cpp", "client/formats/csv/b.hpp"),
            ("proto/fleet/a.cpp", "core/include/lem/b.hpp", '"lem/b.hpp"'),
            ("server/net/a.cpp", "core/base/b.hpp", "<boost/asio/post.hpp>"),
        ]:
            with self.subTest(case):
                self.assertEqual(check(*case).returncode, 0)

    def test_others_fail_and_say_why(self) -> None:
        for reason, *case in [
            ("not below it", "server/journal/a.cpp", "server/streams/b.hpp"),
            ("not below it", "server/journal/a.cpp", "server/streams/b.hpp", "<server/streams/b.hpp>"),
            ("not below it", "server/ingest/a.cpp", "server/fanout/b.hpp"),
            ("not below it", "client/cli/a.cpp", "server/base/b.hpp"),
            ("not below it", "core/format/a.cpp", "proto/native/b.hpp"),
            ("not below it", "client/formats/csv/a.cpp", "client/formats/b.hpp"),
            ("not below it", "server/app/a.cpp", "client/include/lem/b.hpp", '"lem/b.hpp"'),
            ("not installed", "client/include/lem/a.hpp", "core/base/b.hpp"),
            ("no folder", "server/loose.cpp", "core/base/b.hpp"),
            ("no folder", "broker/a.cpp", "core/base/b.hpp"),
            ("no folder", "proto/drawer/a.cpp", "core/base/b.hpp"),
            ("no folder", "server/app/a.cpp", "tests/support/b.hpp"),
            ("not a path", "server/journal/a.cpp", "server/streams/b.hpp", '"../streams/b.hpp"'),
            ("only common/net", "core/format/a.cpp", "core/base/b.hpp", "<boost/asio/post.hpp>"),
        ]:
            with self.subTest(case):
                result = check(*case)
                self.assertEqual(result.returncode, 1)
                self.assertIn(reason, result.stdout)


if __name__ == "__main__":
    unittest.main()
