PYTHON ?= python3
BIN := .venv/bin
PLAIN := .venv/installed
FULL := .venv/installed-for-tests
RIVALS := .venv/installed-for-benchmarks
BOOK := .venv/installed-for-book
LOWEST := .venv-lowest

.PHONY: demo lab book test test-lowest lint reproduce benchmark

demo: $(PLAIN)  ## targets, a costed network and a report for a published aromatics plant
	$(BIN)/hentk solve aromatics_9s --out out/demo

lab: $(PLAIN)
	$(BIN)/jupyter lab notebooks

book: $(BOOK)  ## the notebooks, the manual and the API reference as one site, in out/book
	$(BIN)/python -m book out/book

# The kernels are compiled first, so that the test workers do not each compile them.
test: $(FULL)
	$(BIN)/python -m tests.warm_up
	PATH="$(CURDIR)/$(BIN):$$PATH" OMP_NUM_THREADS=1 $(BIN)/pytest --nbval-lax --nbval-current-env -n auto --dist loadscope

# Every declared lowest version, beside the newest of all else, on Python 3.11. TESTS=... picks some of the tests.
test-lowest: export NUMBA_CACHE_DIR := $(CURDIR)/$(LOWEST)/numba
test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/python -m tests.warm_up
	PATH="$(CURDIR)/$(LOWEST)/bin:$$PATH" OMP_NUM_THREADS=1 $(LOWEST)/bin/pytest $(or $(TESTS),tests hentk -n auto --dist loadscope)

lint: $(FULL)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

reproduce: $(PLAIN)
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m reproductions.run $(ONLY)

benchmark: $(RIVALS)
	$(BIN)/python -m reproductions.benchmark $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

$(PLAIN): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(FULL): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[test]"
	touch $@ $(PLAIN)

$(RIVALS): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[benchmark]"
	touch $@ $(PLAIN)

$(BOOK): pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[book]"
	touch $@ $(PLAIN)

$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m tests.lowest > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/pip install --quiet --no-compile --constraint $(LOWEST)/lowest.txt --editable ".[test]"
	touch $@
