.DEFAULT_GOAL := help

# uv comes from PATH, or is installed into .tools on first use.
# It is called by name, as its path may have a space in it.
UV := $(if $(shell command -v uv),uv,.tools/bin/uv)
OWN_UV := $(filter .tools/%,$(UV))
# --locked would fail wherever uv is set to a mirror, as the lock file names another index.
RUN := $(UV) run --quiet --frozen --all-extras
SAM := env SAM_CLI_TELEMETRY=0 $(UV) tool run --quiet --from aws-sam-cli==1.170.0 sam
AWS := $(UV) tool run --quiet --from awscli==1.45.11 aws

EVENT ?= events/minimal.json
SEEDS ?= 10000
BACKLOGS ?= 100
# These follow the function in template.yaml.
RUNTIME := 3.13
NOT_DEPLOYED := cli files operations sandbox
# Only the benchmark builds for another processor, to run the result where it is.
FUNCTION_ARCH := $(or $(READERS_BENCHMARK_ARCH),aarch64)
# pyenv hides a Python that is installed but not selected.
WITH_RUNTIME = PYENV_VERSION=$(or $(shell pyenv latest $(RUNTIME) 2>/dev/null),$(RUNTIME))

.PHONY: help demo sandbox invoke sam-invoke test test-slow test-sam simulate bench lint format schemas build build-Function

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  make %-11s %s\n", $$1, $$2}' Makefile

demo: $(OWN_UV) ## Deploy the stack locally, send a mix of messages, and show what became of each
	@$(RUN) readers demo

sandbox: $(OWN_UV) ## Keep the local stack running until Ctrl-C; OPTIONS="--events --logs" shows more
	@$(RUN) readers sandbox --env-file sandbox.env $(OPTIONS)

invoke: $(OWN_UV) ## Run EVENT=<an SQS event or a message, as a file> to its end, without Docker; it takes OPTIONS="--parameter …"
	@$(RUN) python -m reader_onboarding.sandbox.invoke "$(EVENT)" $(OPTIONS)

sam-invoke: build ## The same through `sam local invoke`, which needs Docker
	@$(RUN) python -m reader_onboarding.sandbox.invoke "$(EVENT)" $(OPTIONS) --sam $(SAM)

test: $(OWN_UV) ## Run the unit, integration, simulation and end-to-end tests
	$(RUN) pytest -q --numprocesses 3 --dist worksteal -m "not slow"

test-slow: $(OWN_UV) ## Run the tests that simulate large backlogs and months of nightly files
	$(RUN) pytest -q --numprocesses 2 --dist worksteal -m slow

test-sam: build ## Check the artifact, a nested build, the manual's deployments, and `sam local invoke` without Docker
	SAM="$(SAM)" CLI_OF_AWS="$(AWS)" $(RUN) pytest -q --numprocesses 2 --dist worksteal tests/integration/test_sam_*.py

simulate: $(OWN_UV) ## Check the promises in random histories; ONLY=history, offboarding, order, lives, syncs, plans, groups, backlog, year or shop, and SEED=<n>
	@$(RUN) python -m tests.simulation.chaos --seeds $(SEEDS) --backlogs $(BACKLOGS) \
		$(if $(SEED),--seed $(SEED)) $(if $(ONLY),--only $(ONLY))

bench: $(OWN_UV) ## Measure the product beside a baseline; ONLY=throughput, backfills, commands, artifact, files or bodies
	@$(WITH_RUNTIME) $(RUN) python -m tests.benchmarks --only "$(ONLY)" --sam $(SAM)

lint: $(OWN_UV) ## Check uv.lock, and run ruff, strict mypy and cfn-lint
	$(UV) lock --quiet --check
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) cfn-lint template.yaml

format: $(OWN_UV) ## Format the code
	$(RUN) ruff check --fix-only .
	$(RUN) ruff format .

schemas: $(OWN_UV) ## Regenerate docs/schemas from the models
	$(RUN) python -m reader_onboarding.messages.schemas docs/schemas

build: $(OWN_UV) ## Run `sam validate --lint` and `sam build`, with no SAM CLI of your own
	$(SAM) validate --lint --region us-east-1
	$(SAM) build

# `sam build` calls this. Lambda cannot write bytecode beside the code, so without any in the artifact
# every cold start compiles again. It is "unchecked" because zipping changes the timestamps.
build-Function: $(OWN_UV)
	$(UV) export --quiet --frozen --no-dev --no-emit-project --output-file "$(ARTIFACTS_DIR)/requirements.txt"
	$(UV) pip install --quiet --requirement "$(ARTIFACTS_DIR)/requirements.txt" --target "$(ARTIFACTS_DIR)" \
		--python-version $(RUNTIME) --python-platform $(FUNCTION_ARCH)-manylinux_2_34 --only-binary :all: --link-mode copy
	cp -R src/reader_onboarding "$(ARTIFACTS_DIR)"
	cd "$(ARTIFACTS_DIR)" && rm -rf bin .lock requirements.txt $(addprefix reader_onboarding/,$(NOT_DEPLOYED))
	find "$(ARTIFACTS_DIR)" -name __pycache__ -prune -exec rm -r {} +
	$(WITH_RUNTIME) $(UV) run --quiet --isolated --no-project --python $(RUNTIME) \
		python -m compileall -q -j 0 --invalidation-mode unchecked-hash -s "$(ARTIFACTS_DIR)" -p /var/task "$(ARTIFACTS_DIR)"

# Some systems ship Python without venv, and others without pip.
INSTALL_UV := -m pip install --quiet --disable-pip-version-check "uv>=0.13,<0.14"
.tools/bin/uv:
	python3 -m venv .tools && .tools/bin/python $(INSTALL_UV) || python3 $(INSTALL_UV) --upgrade --target .tools
