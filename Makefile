# Road times from a map need Python 3.12 or later.
CANDIDATES := python3.13 python3.12 $(wildcard $(HOME)/.pyenv/versions/3.1[23].*/bin/python)
PYTHON ?= $(firstword $(foreach python,$(CANDIDATES),$(shell $(python) -c 'import venv' 2>/dev/null && echo $(python))) python3)
VENV ?= .venv
BIN := $(VENV)/bin
EXTRAS := dev,dask

.PHONY: demo test lint windows

demo: $(VENV)/installed
	$(BIN)/pdptw plan sample_inputs/addresses.xlsx --map sample_inputs/town.osm --out out --time-limit 30

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(TESTS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

windows: $(VENV)/installed-dev
	$(BIN)/python -m tests.wine $(HOME)/.cache/pdptw-wine

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt uv

# uv is much quicker. pip steps in where only its own configuration reaches the packages.
install = $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --constraint constraints.txt --editable '$(1)' \
	|| $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '$(1)'

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,.)
	touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,.[$(EXTRAS)])
	command -v chromium || command -v google-chrome || $(BIN)/playwright install chromium \
		|| echo "There is no Chromium, so the browser tests will be skipped."
	touch $@
