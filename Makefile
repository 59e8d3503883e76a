PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip

.PHONY: demo test quick lint docs bench paper

demo: .venv/installed
	$(BIN)/graphon-dask run jobs/demo.toml

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal --cov

quick: .venv/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -m 'not slow'

docs: .venv/installed-dev
	$(BIN)/sphinx-build -q --fail-on-warning --fresh-env --conf-dir docs . out/site
	@echo Open out/site/docs/index.html

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/hadolint deploy/Dockerfile deploy/Dockerfile.gpu

bench: .venv/installed-dev out/graspologic/installed out/released/installed
	$(BIN)/python -m benchmarks.inputs
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.jobs
	$(BIN)/python -m benchmarks.long_tables
	$(BIN)/python -m benchmarks.driver
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.formats growth
	$(BIN)/python -m benchmarks.profile speed growth
	$(BIN)/python -m benchmarks.testing large pairs motif_pairs
	$(BIN)/python -m benchmarks.clustering solvers sketch
	$(BIN)/python -m benchmarks.draws

paper: .venv/installed-dev
	$(PIP) install --quiet --constraint constraints.txt --requirement benchmarks/paper/requirements.txt
	$(BIN)/python -m benchmarks.paper

# It pins an older NumPy, so it has an environment of its own.
out/graspologic/installed:
	$(PYTHON) -m venv out/graspologic
	out/graspologic/bin/python -m pip install --quiet graspologic
	touch $@

# Version 0.2.0, to compare with.
out/released/installed:
	$(PYTHON) -m venv out/released
	git archive --output out/released/source.tar 351c9c6
	out/released/bin/python -m pip install --quiet --constraint constraints.txt out/released/source.tar
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(PIP) install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/installed
