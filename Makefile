PYTHON ?= python3
BIN := .venv/bin
SERVICE ?= EARTHSCOPE

.PHONY: demo test test-floors lint benchmark reproduce papers-page data

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

demo: .venv/installed
	$(BIN)/seisjax demo --overwrite

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses=2 --dist=loadfile

# The tests with each dependency at the lowest version that pyproject.toml allows.
test-floors:
	$(PYTHON) -m venv .venv-floors
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\(.*\)",$$/\1==\2/p' pyproject.toml >.venv-floors/floors.txt
	.venv-floors/bin/pip install --quiet --constraint .venv-floors/floors.txt --editable '.[dev]'
	.venv-floors/bin/pytest --numprocesses=2 --dist=loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/installed-dev
	$(BIN)/python -m experiments.benchmark --config=configs/benchmark.py --workdir=out/benchmark

reproduce: .venv/installed
	$(BIN)/python -m experiments.reproduce --config=configs/reproduce.py:full --workdir=out/papers

# Runs every paper on the real records and on simulated ones, and rewrites the manual's tables.
papers-page: .venv/installed
	$(BIN)/python -m experiments.reproduce --config=configs/reproduce.py:full --config.manual=docs/papers.md --workdir=out/papers

# The real records of the two Valentine papers' experiments, which then find them in out/data.
data: .venv/installed
	$(BIN)/python -m experiments.data --config=configs/data.py --config.service=$(SERVICE) --workdir=out/data
