# Each target sets up what it needs, in $(VENV). For another Python: make test PYTHON=python3.13 VENV=.venv-3.13
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BENCHMARKS := floor beside_release families hard_samples speed scaling reading cluster
STUDIES := grid_smoothing attribution losses censored_pot_coverage predictive_calibration threshold_strategies simulation_based_calibration \
	clustered_coverage contour_coverage gappy_coverage curve_recovery conditional_splines regional_pooling \
	assumption_checks threshold_accuracy short_records low_flows joint_coverage idf spatial stations heavy_tails option_pairs events

.PHONY: demo test lint notebooks docs bench studies wheel

demo: $(VENV)/.with-
	$(BIN)/evmodels demo --out demo --force

test: $(VENV)/.with-test
	$(BIN)/pytest -q -n 2 --dist loadgroup $(ARGS)

lint: $(VENV)/.with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ARGS=--write stores the new outputs.
notebooks: $(VENV)/.with-dev
	$(BIN)/python notebooks/run.py $(ARGS)

# Runs the tutorials and explanations. Open site/index.html.
docs: $(VENV)/.with-dev
	NO_MKDOCS_2_WARNING=true $(BIN)/mkdocs build --strict

bench: $(VENV)/.with-bench
	for name in $(BENCHMARKS); do $(BIN)/python benchmarks/$$name.py $(ARGS) || exit 1; done

# Hours in full, and resumable. ARGS=--quick takes minutes.
studies: $(VENV)/.with-
	for name in $(STUDIES); do OMP_NUM_THREADS=1 $(BIN)/python benchmarks/$$name.py $(ARGS) || exit 1; done

wheel: $(VENV)/.with-
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir dist .

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("evmodels needs Python 3.11 or later: pass PYTHON=..." if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.with-: pyproject.toml | $(BIN)/python
	@echo "Installing evmodels and PyMC into $(VENV). The first time takes a few minutes."
	$(BIN)/pip install --quiet -e .
	@touch $@

$(VENV)/.with-%: pyproject.toml | $(BIN)/python
	@echo "Installing evmodels[$*] into $(VENV). The first time takes a few minutes."
	$(BIN)/pip install --quiet -e '.[$*]'
	@touch $@
