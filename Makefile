PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo test test-tools lint format docs bench soak fleet system-test bundle screenshot clean

demo: $(VENV)/.demo
	@$(BIN)/drivegate demo $(ARGS)

test: lint test-tools
	@$(BIN)/python -m compileall -q gateway
	$(BIN)/pytest -n 5 --dist worksteal $(ARGS)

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

# These four take minutes, and are not part of `make test`.
bench: $(VENV)/.dev
	@scripts/debian-packages.sh mosquitto
	@$(BIN)/python -m compileall -q gateway
	$(BIN)/python -m tests.benchmarks $(ARGS)

soak: $(VENV)/.dev
	@scripts/debian-packages.sh mosquitto
	$(BIN)/python -m tests.soak $(ARGS)

fleet: $(VENV)/.dev
	@scripts/debian-packages.sh nats-server
	$(BIN)/python -m tests.fleet $(ARGS)

system-test: $(VENV)/.dev
	@scripts/debian-packages.sh debootstrap systemd-container
	$(BIN)/python -m tests.system $(ARGS)

bundle: $(VENV)/.dev
	deploy/bundle.sh $(ARCH)

screenshot: $(VENV)/.dev
	@scripts/debian-packages.sh chromium mosquitto pngquant fonts-inter
	$(BIN)/python -m scripts.screenshot $(ARGS)

clean:
	rm -rf $(VENV) build dist

test-tools:
	@scripts/debian-packages.sh mosquitto mosquitto-clients mbpoll chromium shellcheck systemd openssl
	@scripts/node-packages.sh

# The stem names the extra to install.
$(VENV)/.demo $(VENV)/.dev: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing drivegate[$*] into $(VENV)"
	@$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[$*]"
	@$(BIN)/python -m compileall -q gateway
	@touch $@

$(BIN)/pip:
	@scripts/make-venv.sh $(PYTHON) $(VENV)
