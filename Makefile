PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: install test chaos bench lint demo demo-kafka schemas

install: $(INSTALLED)
	@$(BIN)/limitwatch compile >/dev/null

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "limitwatch needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@# The pip that comes with Python 3.11 takes over twice as long to choose the packages.
	$(BIN)/python -m pip install --quiet --upgrade pip
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@

# The processes that the tests start may not be allowed to write bytecode themselves. Many tests
# mostly wait, so it takes five at a time to keep two cores busy.
test: install
	@$(BIN)/python -m compileall -q calc schemas streams limitwatch
	$(BIN)/pytest --numprocesses 5 --dist loadfile --no-loadscope-reorder

chaos: install
	$(BIN)/python -m tests.chaos $(OPTIONS)

bench: install
	$(BIN)/python -m bench $(ONLY)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

demo: install
	$(BIN)/limitwatch demo --log-level warning

demo-kafka: install
	LIMITWATCH_LOG_LEVEL=warning deploy/kafka/demo $(BIN)/limitwatch

schemas: $(INSTALLED)
	$(BIN)/limitwatch schema input > schemas/input.schema.json
	$(BIN)/limitwatch schema output > schemas/output.schema.json
