# Each target builds the virtual environment first, if it has to.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --prefer-binary --no-compile
READY := .venv/.installed

.PHONY: bench test lint docs reports install

bench: $(READY)
	$(BIN)/twr-bench run $(ARGS)

test: $(READY)
	$(BIN)/pytest $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Open site/index.html afterwards.
docs: $(READY)
	$(BIN)/mkdocs build --strict $(ARGS)

# These are timed: run nothing else meanwhile.
reports: $(READY)
	$(BIN)/twr-bench run --suite full --out reports/scaling --overwrite
	$(BIN)/twr-bench speed --out reports/speed $(addprefix --channels ,$(CHANNELS)) \
		$(addprefix --baseline ,$(BASELINE))
	$(BIN)/twr-bench paper --out reports/paper
	$(BIN)/twr-bench stress --out reports/stress

install: $(READY)

# The peers are optional, so each is tried by itself, and none is built from source.
export PEERS := import tomllib; \
    extras = tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']; \
    print(*(peer.partition(';')[0] for peer in extras['peers']), sep='\n')

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "twr needs Python 3.11 or later: name one, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(PIP) --editable '.[cluster,dev,docs]'
	@$(BIN)/python -c "$$PEERS" | while read -r peer; do \
	    $(PIP) --only-binary :all: "$$peer" 2>/dev/null || \
	        echo "Skipping the peer $$peer: pip could install no wheel of it on this machine."; \
	done
	touch $@
