"""The examples, on a few frames."""

import re
import subprocess
import sys
from pathlib import Path

EXAMPLES = Path(__file__).parents[1] / "examples"


def wrong_frames(example: str, *arguments: str) -> list[int]:
    done = subprocess.run([sys.executable, EXAMPLES / example, *arguments], stdout=subprocess.PIPE, check=True)
    return [int(count) for count in re.findall(rb"(\d+) of \d+ frames are wrong", done.stdout)]


def test_the_waterfall_falls_and_is_drawn(tmp_path: Path) -> None:
    wrong = wrong_frames("waterfall.py", str(tmp_path / "waterfall.svg"), "--codes", "ccsds-tc-128", "--frames", "16")
    assert wrong[0] >= 5 > wrong[-1]
    assert "ccsds-tc-128" in (tmp_path / "waterfall.svg").read_text()


def test_iterative_demapping_saves_frames() -> None:
    first, _, last = wrong_frames("iterative_demapping.py", "--frames", "8", "--rounds", "3")
    assert last < first
