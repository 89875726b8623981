# The project's own tools, at the versions that `make lint` installs in .venv. Turn on with `pre-commit install`.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: lint-imports
        name: layers of imports
        entry: .venv/bin/lint-imports
        language: system
        types: [python]
        pass_filenames: false
      - id: migrations
        name: missing migrations
        entry: .venv/bin/python manage.py makemigrations --check --dry-run --settings tests.settings
        language: system
        files: (^|/)(models|migrations)(/|\.py$)
        pass_filenames: false
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        types: [python]
        pass_filenames: false
