PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PAGE := service/cutset/api/static/index.html

.PHONY: demo test pytest test-quick test-newer web docs tutorials check generate lock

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

$(PAGE): $(INSTALLED) schema.graphql $(wildcard service/web/*.js* service/web/src/*.* service/web/src/*/*.*)
	$(BIN)/python scripts/build_web.py

docs: $(INSTALLED)
	$(BIN)/zensical build --clean --strict

tutorials: web
	CUTSET_TUTORIALS=$(if $(PICTURES),pictures,refresh) $(BIN)/pytest tests/manual/test_tutorials.py

check: web docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python scripts/generate.py --check
	$(BIN)/python scripts/build_web.py --check
	$(BIN)/python scripts/check_wheels.py

generate: $(INSTALLED)
	$(BIN)/python scripts/generate.py

lock: $(INSTALLED)
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --extra dev --no-header --no-annotate \
		pyproject.toml -o requirements.lock

$(INSTALLED): requirements.lock pyproject.toml
	$(PYTHON) scripts/install.py
	touch $@
