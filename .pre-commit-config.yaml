# The hook runs the project's own pinned ruff and mypy, so that it agrees with `.ci/run`.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff and mypy
        entry: python3 run.py lint
        language: system
        files: \.(py|toml|md)$
        pass_filenames: false
