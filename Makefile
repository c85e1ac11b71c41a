PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo test lint format docs clean

demo: $(VENV)/.demo
	@$(BIN)/drivegate demo $(ARGS)

test: lint test-tools
	$(BIN)/pytest -n 4 --dist worksteal $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

docs: $(VENV)/.dev
	$(BIN)/python scripts/generate_docs.py

clean:
	rm -rf $(VENV) build dist

.PHONY: test-tools
test-tools:
	@scripts/debian-packages.sh mosquitto mbpoll chromium shellcheck systemd openssl

# The stem names the extra to install.
$(VENV)/.demo $(VENV)/.dev: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing drivegate[$*] into $(VENV)"
	@$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[$*]"
	@touch $@

$(BIN)/pip:
	@scripts/make-venv.sh $(PYTHON) $(VENV)
