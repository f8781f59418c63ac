ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif
VENV ?= .venv
BIN := $(VENV)/$(SCRIPTS)
PEERS ?= .venv-peers

.PHONY: demo test test-long tools lint docs bench

demo: $(VENV)/.product
	$(BIN)/pncsim run downtown

test: $(VENV)/.test
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

test-long:
	PNCSIM_LONG_TESTS=1 $(MAKE) test

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict pncsim
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.docs
	$(BIN)/mkdocs build
	@echo "The manual is in site/index.html"

bench: $(VENV)/.product $(PEERS)/.installed
	PEERS=$(PEERS) $(BIN)/python -m benchmarks $(ONLY)

# torch goes first, or Sionna would choose its version.
$(PEERS)/.installed: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/$(SCRIPTS)/python -m pip install --quiet torch==2.13.0
	$(PEERS)/$(SCRIPTS)/python -m pip install --quiet --requirement $<
	touch $@

# All at once, so that the three can then run side by side.
tools: | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[test,lint,docs]"
	touch $(VENV)/.test $(VENV)/.lint $(VENV)/.docs $(VENV)/.product

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

# Each stamp records an install. Entry points live in pyproject.toml, so a change there reinstalls.
$(VENV)/.product: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.docs: $(VENV)/.%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/.product
