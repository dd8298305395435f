BIN := .venv/bin
DEMO_OUTPUT ?= demo_output
INSTALLED := .venv/.installed

.PHONY: install demo test test-quick lint docs benchmark

install: $(INSTALLED)

$(INSTALLED): setup.cfg pyproject.toml
	sh .ci/make-venv
	touch $@

demo: install
	$(BIN)/imb-fluxes demo --output $(DEMO_OUTPUT)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

test: lint
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

test-quick: lint
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -m "not lengthy"

docs: install
	$(BIN)/mkdocs build --strict

benchmark: install
	$(BIN)/python benchmarks/run.py
