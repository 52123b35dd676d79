# The checks of `make lint`, with the pinned tools that it installs:
#   make lint && .venv/bin/pre-commit install
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      # These two read the install, which has to be made again when a file is added or removed.
      - id: mypy
        name: mypy
        entry: sh -c 'make --silent install && .venv/bin/mypy'
        language: system
        types: [python]
        pass_filenames: false
      - id: import-linter
        name: import-linter
        entry: sh -c 'make --silent install && .venv/bin/lint-imports --no-logo'
        language: system
        types: [python]
        pass_filenames: false
      - id: javascript
        name: JavaScript linter
        entry: npm run --silent lint
        language: system
        types: [javascript]
        pass_filenames: false
