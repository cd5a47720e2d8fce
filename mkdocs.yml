site_name: bayes_alt
site_description: Accelerated life testing on PyMC

theme:
  name: material
  # Fonts would be fetched from the network, and the manual should open without one.
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

nav:
  - Home: index.md
  - Getting started:
      - A first analysis: getting-started.md
      - From other tools: migrating.md
      - Upgrading: upgrading.md
  - How-to:
      - No failures (FIT, Weibayes): how-to/no-failures.md
      - Temperature and humidity (Peck): how-to/humidity.md
      - Thermal cycling (Coffin-Manson): how-to/thermal-cycling.md
      - A mission profile and derating: how-to/mission.md
      - Two suppliers: how-to/suppliers.md
      - Two failure modes: how-to/failure-modes.md
      - Batches: how-to/batches.md
      - Forecast returns: how-to/returns.md
      - Interactions, shapes and late entry: how-to/wider-models.md
      - Plan a test: how-to/planning.md
      - Run a simulation study: how-to/studies.md
      - A model of your own: how-to/own-model.md
  - Explanation:
      - Choosing an interval: intervals.md
      - Methods: methods.md
      - Validation: validation.md
      - Performance: performance.md
      - The five papers: papers.md
      - Architecture: architecture.md
  - Reference:
      - Data: data.md
      - Profiles: profiles.md
      - Models: models.md
      - Priors and sampling: priors.md
      - Questions: questions.md
      - Checks and comparisons: checks.md
      - Plots and the report: plots.md
      - Saving a fit: saving.md
      - Command line: command-line.md
      - Troubleshooting: troubleshooting.md
      - API: reference.md
      - Glossary: glossary.md
      - Bibliography: bibliography.md
      - Contributing: contributing.md
      - Adding a family: adding-a-family.md

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

hooks: [docs/formulas.py]
extra_css: [style.css]

exclude_docs: |
  *.py
  __pycache__/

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
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
