PYTHON ?= python3
BIN := .venv/bin
# On Linux, PyPI's torch brings gigabytes of GPU libraries.
CPU_TORCH := $(shell grep '^torch==' constraints.txt)+cpu
TORCH_INDEX ?= https://download.pytorch.org/whl/cpu
LIVE_ENV ?= build/live
AS_ROOT := $(if $(filter 0,$(shell id -u)),,--map-root-user)

.PHONY: demo test test-soak test-live docs install benchmark constraints

demo: install
	$(BIN)/fqi-battery run --force

test: .venv/.dev docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n 2 --dist loadgroup

# Drives a simulated home through a year, which takes ten to twenty minutes.
test-soak: .venv/.dev
	SOAK_DAYS=365 $(BIN)/pytest -s tests/service/test_soak.py

# Runs `serve` against a real Home Assistant and mosquitto, with no network but loopback. Linux only.
test-live: .venv/.dev $(LIVE_ENV)/.installed
	LIVE_ENV=$(LIVE_ENV) PATH="$$PATH:/usr/sbin" unshare --net $(AS_ROOT) \
		sh -c 'ip link set lo up && $(BIN)/pytest tests/live'

$(LIVE_ENV)/.installed: tests/live/install.sh
	tests/live/install.sh $(LIVE_ENV)
	touch $@

# Builds the manual into build/manual. A broken link or a page that the menu lacks fails the build.
docs: .venv/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

install: .venv/.base

benchmark: .venv/.dev
	$(BIN)/python benchmarks/speed.py

# Pins what is installed now. Run `make test` before committing the result.
constraints: .venv/.dev
	$(BIN)/pip freeze --exclude-editable | sed 's/+cpu$$//' > constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/.docs: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[docs]'
	touch $@ .venv/.base

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
ifeq ($(shell uname),Linux)
	$(BIN)/pip install --quiet --constraint constraints.txt $(CPU_TORCH) \
		|| $(BIN)/pip install --quiet --no-deps $(CPU_TORCH) --index-url $(TORCH_INDEX)
endif
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/.base .venv/.docs
