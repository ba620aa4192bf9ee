PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-lowest lint samples benchmark-tools clean

# Each stamp records that its extras were installed from the current pyproject.toml.
$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/%.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@

demo: .venv/base.stamp
	mkdir -p out
	$(BIN)/frameden denoise sample_images/camera.noisy.png -c configs/uniform.yaml \
		--reference sample_images/camera.png -o out/camera.png

test: .venv/dev.stamp
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist worksteal

# In an environment of its own, with each dependency at the lowest version that pyproject.toml allows.
LOWEST ?= .venv/lowest
TESTS ?= tests
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -c 'import re, tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
		extras = project["optional-dependencies"]; pins = project["dependencies"] + extras["cluster"] + extras["formats"]; \
		print(*(re.sub(">=([^,]*).*", r"==\1", pin) for pin in pins), sep="\n")' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --requirement $(LOWEST)/pins.txt --editable . hypothesis pytest
	OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/pytest --quiet $(TESTS)

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy frameden
	$(BIN)/lint-imports --no-cache

samples: .venv/base.stamp
	$(BIN)/python sample_images/make.py

benchmark-tools: .venv/benchmark.stamp

clean:
	rm -rf .venv out build dist *.egg-info
