site_name: evmodels
site_description: Bayesian extreme value models. How large can it get, and how sure are we?
use_directory_urls: false
# The site works from file:// and asks no other host for anything, so it has no web fonts and no repo_url.
theme:
  name: material
  font: false
  palette:
    primary: blue grey
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy]
extra:
  polyfills: [assets/iframe-worker.js]
extra_css: [assets/manual.css]
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks/examples.py, docs/hooks/formulas.py, docs/hooks/gallery.py]
markdown_extensions:
  - admonition
  - attr_list
  - md_in_html
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-level.md
      - tutorials/historic-floods.md
      - tutorials/changing-climate.md
      - tutorials/waves-and-surges.md
      - tutorials/losses.md
      - tutorials/two-records.md
  - How-to guides:
      - Start:
          - choosing.md
          - command-line.md
          - other-tools.md
      - Prepare and fit:
          - data.md
          - families.md
          - storms.md
          - thresholds.md
          - rain.md
          - covariates.md
          - assumptions.md
      - Answer a question:
          - attribution.md
          - losses.md
          - idf.md
          - joint.md
          - contours.md
          - grids.md
          - maps.md
  - Explanations:
      - explanations/return-periods.md
      - explanations/maxima-or-thresholds.md
      - explanations/shape.md
      - explanations/credible-and-predictive.md
      - explanations/priors.md
  - Reference:
      - Definitions:
          - glossary.md
          - models.md
          - priors.md
          - levels.md
          - diagnostics.md
          - references.md
      - Functions:
          - api.md
          - api/analysis.md
          - api/records.md
          - api/models.md
          - api/priors.md
          - api/sampling.md
          - api/prediction.md
          - api/joint.md
          - api/sites.md
          - api/idf.md
          - api/plots.md
          - api/classical.md
          - api/data.md
      - The package:
          - calibration.md
          - speed.md
          - architecture.md
  - Gallery:
      - gallery/index.md
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/signatures.py]
            docstring_style: numpy
            docstring_options:
              warnings: false
            docstring_section_style: list
            heading_level: 2
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            line_length: 80
