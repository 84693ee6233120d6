"""The manual is true: its examples run as shown, its links resolve, and its lists are complete.

In a `console` block, a line that starts with `$ ` is a command, and the lines below it must appear in its
output, in that order. Three dots stand for any text, and line breaks do not matter. In a `python` block, a
comment after a `print` call must appear in what the block prints. Blocks in other languages are not run.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.main import get_command
from typer.testing import CliRunner

import pacmarket as pm
from pacmarket.cli.entry_point import app
from pacmarket.util import limits

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
EXAMPLE_FOLDERS = ("examples", "docs/examples")
BAD_INPUT_STATUS = 2


def read(page):
    return page.read_text("utf-8")


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def examples_in(page):
    """Return the language and the text of each block that is to be run."""
    return re.findall(r"(?ms)^```(console|python)\n(.*?)^```", read(page))


def prose_of(page):
    """Return a page without its fenced blocks, in which a line may look like a heading or a link."""
    return re.sub(r"(?ms)^```.*?^```", "", read(page))


def anchors_of(page):
    """Return the anchors that GitHub and the built manual give to a page's headings."""
    headings = re.findall(r"(?m)^#{1,3} (.*)", prose_of(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def link_resolves(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    if not target.exists():
        return False
    return not anchor or anchor in anchors_of(target)


def assert_shown_in_order(fragments, output):
    """Check that the output holds each fragment after the one before, however its lines are broken."""
    # Whether these lines come up depends on the clock, and on which tests ran before.
    steady_output = re.sub(r"(?m)^(Compiling for speed|Still working after).*", "", output)
    remaining = " ".join(steady_output.split())
    for fragment in fragments:
        expected = " ".join(fragment.split())
        assert expected in remaining, f"The manual shows {expected!r}, but the output is:\n{output}"
        remaining = remaining[remaining.index(expected) + len(expected) :]


def run_command(line, expected_status, monkeypatch):
    """Run one command of a console block, and return its output. Only three programs are known."""
    program, *arguments = shlex.split(line)
    if program == "cd":
        monkeypatch.chdir(arguments[0])
        return ""
    if program == "cat":
        return read(Path(arguments[0]))
    assert program == "pacmarket"
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == expected_status, result.output
    return result.output


def check_console_block(block, monkeypatch):
    before_first_prompt, *steps = re.split(r"(?m)^\$ ", block.replace("\\\n", ""))
    assert before_first_prompt == ""
    for step in steps:
        line, _, shown = step.partition("\n")
        expected_status = BAD_INPUT_STATUS if "Error:" in shown else 0
        output = run_command(line, expected_status, monkeypatch)
        assert_shown_in_order(shown.split("..."), output)


def check_python_block(block, namespace, capsys):
    exec(block, namespace)
    shown = re.findall(r"(?m)^print\(.*\)  # (.*)", block)
    assert_shown_in_order("...".join(shown).split("..."), capsys.readouterr().out)


@pytest.mark.filterwarnings("ignore::pacmarket.PacMarketWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if examples_in(page)], ids=page_name)
def test_examples_give_the_output_that_is_shown(page, tmp_path, monkeypatch, capsys):
    """A page's blocks run from top to bottom, and share a working folder and their Python variables."""
    for folder in EXAMPLE_FOLDERS:
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, block in examples_in(page):
        if language == "python":
            check_python_block(block, namespace, capsys)
        else:
            check_console_block(block, monkeypatch)


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_and_anchors_resolve(page):
    links = re.findall(r"\]\((?!https:)([^)]+)\)", prose_of(page))
    broken = [link for link in links if not link_resolves(page, link)]
    assert broken == []


def test_no_example_is_indented_and_so_left_unrun():
    pages = [page_name(page) for page in PAGES if re.search(r"(?m)^ +```(console|python)$", read(page))]
    assert pages == []


def test_the_python_reference_has_every_public_name():
    reference = read(DOCS / "reference" / "python.md")
    documented = re.findall(r"(?m)^\.\. auto(?:class|function|exception):: pacmarket\.(\w+)", reference)
    assert set(pm.__all__) - set(documented) == set()


def test_the_overview_of_commands_has_every_command():
    overview = re.findall(r"(?m)^\| `(\w+)` \|", read(DOCS / "reference" / "command.md"))
    assert set(get_command(app).commands) - set(overview) == set()


def test_the_table_of_limits_is_current():
    table = read(DOCS / "reference" / "files.md").partition("\n## Limits\n")[2]
    stated = {int(number.replace(",", "")) for number in re.findall(r"(?m)\| ([\d,]+) \|$", table)}
    enforced = {limit.maximum for limit in vars(limits).values() if isinstance(limit, limits.Limit)}
    assert stated == enforced
