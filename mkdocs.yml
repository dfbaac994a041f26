site_name: nlfk_fast
site_dir: build/manual
use_directory_urls: false # so that it opens from the disk
strict: true
hooks: [docs/site_hooks.py]
exclude_docs: "*.py\n__pycache__/"
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false

markdown_extensions:
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_heading: true
            show_signature_annotations: true

nav:
  - index.md
  - Tutorial: [tutorial.md, wec-sim.md]
  - Task guides:
      - meshes.md
      - bem.md
      - devices.md
      - check.md
      - seas.md
      - sweeps.md
      - optimise.md
      - control.md
      - energy.md
      - plots.md
      - python.md
  - Reference: [conventions.md, study-keys.md, results.md, api.md]
  - Theory: [theory.md, wave-theories.md, validation.md, performance.md]
  - For contributors: [extending.md, design-notes.md]
