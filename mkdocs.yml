site_name: evmodels
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css: [tables.css]
exclude_docs: signatures.py
nav:
  - index.md
  - models.md
  - priors.md
  - data.md
  - storms.md
  - thresholds.md
  - rain.md
  - covariates.md
  - levels.md
  - attribution.md
  - losses.md
  - joint.md
  - contours.md
  - idf.md
  - diagnostics.md
  - assumptions.md
  - grids.md
  - maps.md
  - command-line.md
  - other-tools.md
  - calibration.md
  - speed.md
  - architecture.md
  - api.md
  - references.md
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/signatures.py]
            docstring_style: numpy
            docstring_options:
              warnings: false
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
