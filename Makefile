PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# One more than two cores, since the tests of servers spend much of their time waiting.
WORKERS ?= 3

# The tests start many processes, which would otherwise each compile the product again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo check test lint bench

demo: $(VENV)/.product
	$(BIN)/wearline demo $(ARGS)

# The tests run side by side, so more BLAS threads would only fight over the cores.
test: $(VENV)/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n $(WORKERS) --dist loadfile --no-loadscope-reorder $(ARGS)

check: $(VENV)/.test $(VENV)/.lint
	$(MAKE) -j 2 lint test WORKERS=2 ARGS="-m 'not server and not slow' -q"

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

# TURBOFAN names the folder of NASA's C-MAPSS files, which are not distributed with Wearline.
bench: $(VENV)/.bench
	for name in fit life policy repairable scale posting history worklist workers; do $(BIN)/python -m benchmarks.$$name || exit; done
	$(if $(TURBOFAN),$(BIN)/python -m benchmarks.turbofan $(TURBOFAN))
	$(if $(TURBOFAN),$(BIN)/python -m benchmarks.wear $(TURBOFAN))

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Wearline needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
