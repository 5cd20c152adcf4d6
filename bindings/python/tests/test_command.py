"""The command that the package installs."""

import json
import signal
import subprocess
import sys
from pathlib import Path

from support import COMMAND, run, vector


def test_it_encodes_and_decodes_with_its_exit_statuses() -> None:
    content, coded = vector("format-1/content.txt"), vector("format-1/short-3_4.fec")
    encoded = run("encode -c short-3/4", content)
    assert (encoded.returncode, encoded.stdout) == (0, coded)
    assert [run("decode", data).returncode for data in [coded, b"", coded[:4050]]] == [0, 1, 3]
    assert run("decode --no-such-option").returncode == 2


def test_it_sees_its_own_arguments_and_not_the_interpreters() -> None:
    suggestion = run("inspect -j1", vector("format-1/short-3_4.fec")).stdout.partition(b"Decode with: ")[2].split()
    assert b"-j1" in suggestion
    assert b"inspect" not in suggestion
    report = json.loads(run("sim -c hamming:7,4 --ebn0 3 --max-frames 10 --json").stdout)
    assert "--code=hamming:7,4" in json.dumps(report)


def test_it_starts_without_numpy() -> None:
    words = [sys.executable, "-X", "importtime", "-m", "ldpcfile", "--version"]
    done = subprocess.run(words, capture_output=True, check=True)
    assert done.stdout.startswith(b"ldpcfile ")
    assert b"ldpcfile._native" in done.stderr
    assert b"numpy" not in done.stderr


def test_a_closed_output_is_an_error() -> None:
    done = subprocess.run(["sh", "-c", '"$0" encode >&-', COMMAND], input=b"data", capture_output=True, check=False)
    assert done.returncode == 1
    assert b"standard output" in done.stderr


def test_ctrl_c_ends_it_and_removes_its_unfinished_output(tmp_path: Path) -> None:
    with subprocess.Popen(
        [COMMAND, "encode", "-o", tmp_path / "out"],
        stdin=subprocess.PIPE,
        # A shell has its background jobs ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        assert child.stdin is not None
        # It has read most of this when the write returns, so it is at work.
        child.stdin.write(bytes(8_000_000))
        child.send_signal(signal.SIGINT)
        assert child.wait(60) == -signal.SIGINT
    assert not list(tmp_path.iterdir())
