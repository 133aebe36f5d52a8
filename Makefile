PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
PACKAGES := models scenarios controllers simulator tools

.PHONY: demo test lint

demo: .venv/.base
	$(BIN)/beamloop run demo -o demo.h5 --overwrite --report

test: .venv/.test
	$(BIN)/python -m compileall -q $(PACKAGES)
	$(BIN)/beamloop compile
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# mypy and import-linter need the folders laid out as they install, under one namespace.
lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/lint && mkdir -p build/lint/beamloop && cp -R $(PACKAGES) build/lint/beamloop
	MYPYPATH=build/lint $(BIN)/mypy $(PACKAGES:%=-p beamloop.%)
	PYTHONPATH=build/lint $(BIN)/lint-imports

.venv/.base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.test: .venv/.base
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test]'
	touch $@

.venv/.lint: .venv/.base
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[lint,data]'
	touch $@
