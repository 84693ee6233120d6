PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4

.PHONY: demo serve test test-fast test-lowest coverage lint format docs bench

# Solve two synthetic markets, and name the reports to open.
demo: .venv/installed
	$(BIN)/pacmarket demo

# Serve an example questionnaire on this machine.
serve: .venv/installed-web
	$(BIN)/pacmarket serve run/electives --goods examples/electives/goods.csv \
		--players examples/electives/players.csv --title "Autumn electives"

test: .venv/installed-dev
	$(PYTEST)

# All tests except those that are marked as slow.
test-fast: .venv/installed-dev
	$(PYTEST) -m "not slow"

# The manual, the stored files and a small sweep, with the oldest versions that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	grep -o '[a-z][a-z0-9-]*>=[0-9.]*' pyproject.toml | sed 's/>=/==/' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/pins.txt ".[web]" pytest hypothesis
	$(LOWEST)/bin/pytest -p no:cacheprovider tests/test_manual.py tests/test_compatibility.py tests/test_installation.py

# All tests, with a report of the lines and branches that none of them reaches.
coverage: .venv/installed-dev
	$(PYTEST) --cov --cov-report=term --cov-report=html

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Sort the imports, apply the linter's safe corrections, and lay out the code.
format: .venv/installed-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

# Build the manual. Any warning is an error.
docs: .venv/installed-dev
	$(BIN)/sphinx-build --fail-on-warning --keep-going --fresh-env --quiet docs build/docs
	@echo "Open build/docs/index.html"

bench: .venv/installed-dev
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/scale.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-web: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[web]"
	touch $@ .venv/installed

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
