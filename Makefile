PYTHON ?= python3
VENV := .venv
SPARK_VENV := .venv-spark
# The compiled core has to be rebuilt when any of these changes.
BUILD_INPUTS := pyproject.toml setup.py $(wildcard pulsestream/online.p* pulsestream/core/*.py pulsestream/core/*.pxd)

.PHONY: demo test test-river-0.26 test-spark lint benchmarks

demo: $(VENV)/demo
	$(VENV)/bin/pulsestream demo

test: $(VENV)/dev
	$(VENV)/bin/python -m pytest

lint: $(VENV)/dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

benchmarks: $(VENV)/dev
	$(VENV)/bin/python -m benchmarks.speed

$(VENV)/demo: $(BUILD_INPUTS)
	$(call install,$(VENV),demo)

$(VENV)/dev: $(BUILD_INPUTS)
	$(call install,$(VENV),all$(comma)bench$(comma)dev)
	touch $(VENV)/demo

comma := ,
define install
@echo "Installing into $(1), and compiling the core; this takes a minute or two."
test -x $(1)/bin/pip || $(PYTHON) -m venv $(1)
$(1)/bin/pip install --quiet --editable '.[$(2)]'
touch $@
endef
