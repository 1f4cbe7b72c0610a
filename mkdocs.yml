site_name: cutsolver
use_directory_urls: false
hooks:
  - scripts/site_hooks.py
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: {warnings: false}
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - Start:
      - index.md
      - tutorial-prove.md
      - tutorial-labels.md
      - tutorial-survey.md
  - Guides:
      - solving.md
      - rates.md
      - powers.md
      - channels.md
      - cells.md
      - scheduling.md
      - conflict-graphs.md
      - own-model.md
      - labels.md
      - studies.md
      - library.md
      - long-proofs.md
      - certificates.md
  - Methods:
      - search.md
      - formulations.md
      - packing-and-game.md
  - Reference:
      - api.md
      - commands.md
      - formats.md
      - support.md
      - benchmarks.md
      - records.md
      - glossary.md
      - architecture.md
