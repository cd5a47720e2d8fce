site_name: bayes_alt
site_description: Accelerated life testing on PyMC

theme:
  name: mkdocs
  navigation_depth: 3
  # It would be fetched from the network, and the manual should open without one.
  highlightjs: false

nav:
  - Home: index.md
  - Start:
      - Getting started: getting-started.md
      - From other tools: migrating.md
      - Troubleshooting: troubleshooting.md
  - Analyse:
      - Data: data.md
      - Models: models.md
      - Priors and sampling: priors.md
      - Answers and intervals: intervals.md
      - Few failures or none: few-failures.md
      - Cycles, ramps and missions: missions.md
      - Derating, comparing and forecasting: field.md
      - Checking and comparing: checks.md
      - When the checks object: wider-models.md
      - Batches: batches.md
      - Plots and the report: plots.md
      - Saving a fit: saving.md
      - Command line: command-line.md
  - Plan:
      - Planning a test: planning.md
      - Simulation studies: studies.md
  - Evidence:
      - Validation: validation.md
      - Performance: performance.md
      - The five papers: papers.md
  - Reference:
      - API: reference.md
      - Architecture: architecture.md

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
