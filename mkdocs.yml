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
  - Start here: [tutorial.md, wec-sim.md]
  - Guides:
      - check.md
      - meshes.md
      - bem-files.md
      - bem-computed.md
      - devices.md
      - seas.md
      - optimise.md
      - control.md
      - waveform.md
      - energy.md
      - analyses.md
      - plots.md
      - cluster.md
  - Reference: [conventions.md, study-keys.md, results.md, python.md, api.md]
  - Theory: [theory.md, radiation.md, wave-theories.md, second-order.md, validation.md, performance.md]
  - For contributors: [extending.md]
