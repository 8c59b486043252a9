# The checks of .ci/run, with the tools in the .venv that it makes.
default_install_hook_types: [pre-commit, pre-push]
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --check --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        files: ^scdc/
        pass_filenames: false
      - id: pytest
        name: pytest
        entry: .venv/bin/pytest -n 2
        language: system
        pass_filenames: false
        always_run: true
        stages: [pre-push]
