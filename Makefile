# Each target builds the virtual environment first, if it has to.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: bench test lint reports install

bench: $(READY)
	$(BIN)/twr-bench run $(ARGS)

test: $(READY)
	$(BIN)/pytest $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# These are timed: run nothing else meanwhile.
reports: $(READY)
	$(BIN)/twr-bench run --suite full --out reports/scaling --overwrite
	$(BIN)/twr-bench speed --out reports/speed $(addprefix --channels ,$(CHANNELS))
	$(BIN)/twr-bench paper --out reports/paper
	$(BIN)/twr-bench stress --out reports/stress

install: $(READY)

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "twr needs Python 3.11 or later: name one, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[peers,cluster,dev]'
	touch $@
