PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test lint pytest benchmark validate

demo: .venv/.product
	$(BIN)/mpcc demo --db demo.db

test: .venv/.tests
	$(MAKE) --no-print-directory --jobs=2 lint pytest

# Compiled first, since many tests start a process, which may be told to keep no bytecode.
# Three workers fill two cores, since some tests wait on a browser or a server.
pytest: .venv/.tests
	$(BIN)/python -m compileall -q mpcc migrations reports
	$(BIN)/pytest --numprocesses 3 --dist worksteal

lint: .venv/.tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv-peers/.installed
	.venv-peers/bin/python benchmarks/run.py

validate: .venv-peers/.installed
	.venv-peers/bin/python benchmarks/validate.py

# Apart, because Basilisk holds several libraries at older versions than constraints.txt.
.venv-peers/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --editable ".[peers,cad]"
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

# pip would compile on one core, and the libraries' own tests too.
.venv/.tests: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --no-compile --editable ".[test,cad]"
	-$(BIN)/python -m compileall -qq -j0 -x '/tests/' .venv/lib
	touch $@
