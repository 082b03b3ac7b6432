# NumPy, SciPy and qdldl have wheels of the pinned versions for these alone.
IS_SUPPORTED := -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 14))'
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$p $(IS_SUPPORTED) 2>/dev/null && echo $$p && exit; done; echo python3)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check -c constraints.txt
SOURCE := trustsolve worker service trustsolve_cli client
# Unlike pip, this uses every core and skips the packages' own tests.
# Some packages ship files that are not meant to compile.
# Our source is included: under PYTHONDONTWRITEBYTECODE, every start would otherwise compile it again.
COMPILE := $(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib $(SOURCE) >/dev/null 2>&1 || true
CHOSEN := -m 'not slow'
BIOME := npm exec --yes @biomejs/biome@2.6.12 --

.PHONY: run test test-all lint lint-page test-tools format openapi

run: .venv/installed
	@exec $(BIN)/trustsolve serve $(ARGS)

test:
	@$(MAKE) --no-print-directory -j 3 lint lint-page .venv/compiled-dev
	@$(BIN)/python -m compileall -q $(SOURCE) # the tests start many processes
	$(BIN)/pytest -n 4 --dist loadfile --no-loadscope-reorder -rs $(CHOSEN) $(ARGS)

test-all:
	@$(MAKE) --no-print-directory test CHOSEN= MORE_TOOLS=firefox-esr

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

# The page's scripts and styles. Only CI insists on npm.
lint-page: test-tools
	@if command -v npm >/dev/null || [ -n "$$CI" ]; then $(BIOME) ci --error-on-warnings; \
	else echo "the page is not linted, since npm is missing"; fi

# Some tests need browsers, a stock Redis or curl. Without them, they are skipped with a note.
test-tools:
	@for tool in chromium redis-server curl npm $(MORE_TOOLS); do command -v $$tool >/dev/null || missing="$$missing $$tool"; done; \
	if [ -n "$$missing" ] && [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		echo "installing$$missing"; export DEBIAN_FRONTEND=noninteractive; \
		{ apt-get update -qq && apt-get install -y -qq --no-install-recommends $$missing; } >/dev/null || true; \
	fi

format: .venv/installed-dev
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .
	$(BIOME) check --write

openapi: .venv/installed
	$(BIN)/python -m service.app > openapi/openapi.json

$(BIN)/python:
	@$(PYTHON) $(IS_SUPPORTED) 2>/dev/null || { \
		echo "trustsolve needs Python 3.11 to 3.14, but $(PYTHON) is $$($(PYTHON) --version 2>/dev/null || echo missing)." \
			"Install one of those, or name it: make PYTHON=/path/to/python3.14" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	@$(COMPILE)
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	@touch $@ .venv/installed

# Apart from the installation, so that it can use the core that mypy leaves idle.
.venv/compiled-dev: .venv/installed-dev
	@$(COMPILE)
	@touch $@
