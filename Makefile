PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
FOLDERS := algebra runtime rewrite rules strategies families reduction series numerics values verification api examples

# A strict editable install links each file, so it is redone when the list of files changes.
FILES := $(shell find $(FOLDERS) -type f -not -path '*/__pycache__/*' | sort | cksum | cut -d' ' -f1)
# Byte code is then made only for the modules that run, which halves the set-up.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := $(BIN)/pip install --quiet --no-compile --config-settings editable_mode=strict
NUMBER_TESTS := tests/api/test_precision.py tests/api/test_sympy_operations.py

.PHONY: demo test test-long lint bench calibrate mutations docs site clean

demo: $(VENV)/plot-$(FILES)
	@$(BIN)/python -m smallq.examples.table1

test: $(VENV)/test-$(FILES)
	$(BIN)/pytest -q -n auto --maxprocesses 8 -m 'not long'

# SymPy still asks for mpmath 1.3, so the later one lies beside the environment and not in it.
test-long: $(VENV)/test-$(FILES) $(VENV)/later-mpmath
	$(BIN)/pytest -q -n auto --maxprocesses 8 -m long
	PYTHONPATH=$(VENV)/later-mpmath $(BIN)/pytest -q -n auto --maxprocesses 8 $(NUMBER_TESTS)

lint: $(VENV)/lint-$(FILES) $(VENV)/test-$(FILES)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/bench-$(FILES)
	$(BIN)/python benchmarks/run.py $(SECTIONS)

calibrate: $(VENV)/plot-$(FILES)
	$(BIN)/python benchmarks/calibration.py

mutations: $(VENV)/test-$(FILES)
	$(BIN)/python benchmarks/mutations.py

docs: $(VENV)/plot-$(FILES)
	$(BIN)/python docs/generate.py

site: $(VENV)/site-$(FILES)
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --keep-going docs build/site

clean:
	rm -rf $(VENV) build *.egg-info

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/later-mpmath: | $(BIN)/pip
	$(BIN)/pip install --quiet --no-deps --target $@ 'mpmath>=1.4,<2'

$(VENV)/%-$(FILES): pyproject.toml | $(BIN)/pip
	$(INSTALL) -e '.[$*]'
	@rm -f $(VENV)/$*-*; touch $@
