import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers
from typer.testing import CliRunner

from pacmarket.cli.entry_point import app
from tests.support.serving import Server

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("PACMARKET_EXAMPLES", "100")),
    suppress_health_check=list(HealthCheck),
    phases=[Phase.explicit, Phase.generate],  # the examples are seeds, which shrinking cannot simplify
)
settings.load_profile("seeded")
# Hypothesis also draws the literals of whichever local modules are loaded, which depends on the order of the tests.
# Without them, a test gets the same examples in every run. A version that lacks this name simply goes on drawing them.
providers.is_local_module_file = lambda _: False


@pytest.fixture(scope="session")
def data():
    if "PACMARKET_DATA" not in os.environ:
        pytest.skip("PACMARKET_DATA does not name the folder with the real markets")
    return Path(os.environ["PACMARKET_DATA"]).resolve()


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder with a small market: players.csv, goods.csv and samples.csv."""
    monkeypatch.chdir(tmp_path)
    Path("players.csv").write_text("player,budget\nann,5\nbo,4\ncy,2.5\n")
    Path("goods.csv").write_text("good\na\nb\nc\nd\n")
    Path("samples.csv").write_text("bundle,ann,bo,cy\na,4,1,2\nb,2,3,1.5\na;b,6,4,3.5\nc;d,3,5,4\nc,1,2,1\n")
    return tmp_path


@pytest.fixture
def run():
    """Run the command in this process, and insist on its exit status."""

    def invoke(line, *more, status=0):
        result = CliRunner().invoke(app, [*line.split(), *map(str, more)], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        pytest.skip("chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium,
            args=["--disable-gpu", "--disable-quic", "--disable-background-networking"],
        )


@pytest.fixture
def start(tmp_path):
    """Start `serve` as a process of its own."""
    servers = []

    def started(*options, **process):
        servers.append(Server(tmp_path / "site", *options, **process))
        return servers[-1]

    yield started
    for server in servers:
        server.stop()
    for server in servers:
        assert "Traceback" not in server.log.read_text()
