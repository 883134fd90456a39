BIN = .venv/bin

.PHONY: check lint test install docs

check: install lint test

$(BIN)/pytest:
	python3 -m venv .venv
	$(BIN)/pip install -q ".[dev]"

install: $(BIN)/pytest
	$(BIN)/pip install -q -e ".[dev]" --config-settings editable_mode=strict

lint:
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p lotwheel
	$(BIN)/lint-imports --no-cache

test:
	$(BIN)/pytest -q -n auto

docs: install
	$(BIN)/python docs/render.py
