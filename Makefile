PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest

.PHONY: demo serve test test-lowest lint bench

demo: .venv/installed
	$(BIN)/pacmarket demo

serve: .venv/installed-web
	$(BIN)/pacmarket serve run/electives --goods examples/electives/goods.csv \
		--players examples/electives/players.csv --title "Autumn electives"

test: .venv/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4

# The manual, the stored files and a small sweep, with the oldest versions that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	grep -o '[a-z][a-z0-9-]*>=[0-9.]*' pyproject.toml | sed 's/>=/==/' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/pins.txt ".[web]" pytest hypothesis
	$(LOWEST)/bin/pytest -p no:cacheprovider tests/test_project.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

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
