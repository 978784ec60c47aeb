PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo train test lint

demo: $(VENV)/.product
	$(BIN)/apro demo

train: $(VENV)/.train
	$(BIN)/apro train

test: $(VENV)/.dev
	$(BIN)/pytest -n 2

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	touch $@

# torch goes first, or stable-baselines3 pulls in a build of several GB.
$(VENV)/.train $(VENV)/.dev: $(VENV)/.%: pyproject.toml constraints-dev.txt | $(BIN)/python
	$(BIN)/pip install --quiet -c constraints-dev.txt torch
	$(BIN)/pip install --quiet -c constraints-dev.txt -e '.[$*]'
	touch $@ $(VENV)/.product
