PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip
PINNED := --quiet --constraint constraints.txt
# uv installs in a fraction of pip's time, but does not read pip's settings. So pip does the work
# wherever those name an index of their own, and wherever uv fails.
INSTALL = { ! $(PIP) config list | grep -Eq '\.(index-url|no-index)=' \
	&& $(PIP) install $(PINNED) uv && $(BIN)/python -m uv pip install $(PINNED) -e "$(WANTED)"; } \
	|| $(PIP) install $(PINNED) --no-compile -e "$(WANTED)"
# So a module is compiled once, if it is ever imported, and not by each process that a test starts.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint pytest benchmark validate

demo: .venv/.product
	$(BIN)/mpcc demo --db demo.db

test: .venv/.tests
	$(MAKE) --no-print-directory --jobs=2 lint pytest

# Collected first, or each worker would compile the same modules at the same time.
# Three workers fill two cores, since some tests wait on a browser or a server.
pytest: .venv/.tests
	$(BIN)/pytest --collect-only -qqq
	$(BIN)/pytest --numprocesses 3 --dist worksteal

lint: .venv/.tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --native-parser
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

.venv/.product: WANTED := .
.venv/.tests: WANTED := .[test,cad]
.venv/.product .venv/.tests: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL)
	touch $@
