# Each target creates .venv first if it is missing. All that a machine needs is python3 and make.
PYTHON ?= python3
BIN := .venv/bin
ONBOARD := host/beliefmesh/virtual/onboard

.PHONY: demo test lint wheel bench micropython32

demo: .venv/.installed
	$(BIN)/beliefmesh demo

test: .venv/.dev-installed
	$(BIN)/pytest -q -n auto --dist loadfile

lint: .venv/.dev-installed .venv/.stubs-installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini
	MYPYPATH=$(ONBOARD) $(BIN)/mypy --config-file firmware/mypy.ini $(ONBOARD)/[a-z]*.py
	$(BIN)/lint-imports

# Builds the wheel, installs it into an empty environment, and runs the demo away from the checkout.
wheel: .venv/.installed
	rm -rf dist
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir dist .
	empty=$$(mktemp -d) && trap 'rm -rf "$$empty"' EXIT && $(PYTHON) -m venv "$$empty" && \
	"$$empty/bin/pip" install --quiet dist/*.whl && cd "$$empty" && bin/beliefmesh demo --out run

# For the tests and benchmarks on a 32-bit interpreter. It needs Debian on x86-64.
micropython32:
	$(PYTHON) -m tools.rig.micropython32

bench: .venv/.dev-installed
	OMP_NUM_THREADS=1 $(BIN)/python -m tools.bench

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/.installed

# In a folder of their own, or they would hide CPython's modules from the host's type check.
.venv/.stubs-installed: | $(BIN)/pip
	$(BIN)/pip install --quiet --no-deps --upgrade --target .venv/stubs \
		'micropython-esp32-stubs==1.29.*' 'micropython-stdlib-stubs==1.29.*'
	touch $@
