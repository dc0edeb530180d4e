PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt
STUBS := .venv/micropython-stubs

.PHONY: demo test lint format install wheel-check

demo: .venv/demo-installed
	$(BIN)/bowwatch demo

test: lint
	$(BIN)/pytest -n auto --dist worksteal

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	MYPYPATH=$(STUBS) $(BIN)/mypy --config-file firmware/mypy.ini

format: install
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

# The wheel with no extras, in a new environment outside the checkout: every file, then the demo
wheel-check: install
	set -e; work=$$(mktemp -d); trap 'rm -rf "$$work"' EXIT; \
	$(BIN)/python -m build --wheel --outdir "$$work" . >/dev/null; \
	$(PYTHON) -m venv "$$work/venv"; \
	"$$work/venv/bin/pip" install --quiet --constraint constraints.txt "$$work"/*.whl; \
	git ls-files firmware/bowwatch_node host/bowwatch | sed -E 's,^(firmware|host)/,,' | \
	    (cd "$$work"/venv/lib/python*/site-packages && xargs ls >/dev/null); \
	cd "$$work"; venv/bin/bowwatch demo --out out; venv/bin/bowwatch verify out

install: .venv/dev-installed

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/demo-installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[bench]'
	touch $@

# The stubs shadow the standard library, so they get a folder of their own.
.venv/dev-installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[dev]'
	$(PIP) --upgrade --target $(STUBS) micropython-rp2-stubs
	touch $@ .venv/demo-installed
