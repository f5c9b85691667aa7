PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: demo test test-newer web check generate lock

demo: web
	$(BIN)/cutset demo

test: check
	$(BIN)/pytest -n 2

test-newer: web
	CUTSET_NEO4J_VERSION=2026.01 $(BIN)/pytest -n 2

web: $(INSTALLED)
	$(BIN)/python scripts/build_web.py

check: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python scripts/generate.py --check
	$(BIN)/python scripts/build_web.py --check

generate: $(INSTALLED)
	$(BIN)/python scripts/generate.py

lock: $(INSTALLED)
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-header --no-annotate \
		pyproject.toml -o requirements.lock

$(INSTALLED): requirements.lock pyproject.toml
	$(PYTHON) scripts/install.py
	touch $@
