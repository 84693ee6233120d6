"""Where the files are that tests read."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# The examples that the manual uses.
EXAMPLES = ROOT / "examples"
# Small invented inputs, each of which stands for a kind of mistake in reading or allocating.
CASES = ROOT / "tests" / "cases"
# Files and programs from earlier releases. They must keep working, so they are never edited.
STORED = ROOT / "tests" / "stored"
