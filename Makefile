PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PAGE := service/cutset/api/static/index.html

.PHONY: demo test pytest test-quick test-newer web check generate lock

demo: web
	$(BIN)/cutset demo

test: web
	$(MAKE) -j 2 check pytest

pytest: web
	$(BIN)/pytest -n 2

test-quick: $(INSTALLED)
	$(BIN)/pytest -n 2 -m "not neo4j and not browser and not slow"

test-newer: web
	CUTSET_NEO4J_VERSION=2026.01 $(BIN)/pytest -n 2

web: $(PAGE)

$(PAGE): $(INSTALLED) $(wildcard service/web/*.js* service/web/src/*.* service/web/src/*/*.*)
	$(BIN)/python scripts/build_web.py

check: web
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
