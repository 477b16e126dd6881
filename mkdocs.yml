site_name: bmmx
site_description: Bayesian clustering of rankings and other preferences, informed by covariates
site_dir: target/site
use_directory_urls: false
theme: { name: readthedocs, highlightjs: false, navigation_depth: 2 }
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - toc: { permalink: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            show_root_heading: true
            show_source: false
            heading_level: 3
nav:
  - index.md
  - User guide:
      - installing.md
      - tutorial.md
      - your-data.md
      - interpreting.md
      - choosing-a-prior.md
      - handing-over.md
      - pipelines.md
      - utilities.md
      - case-study.md
  - Reference:
      - reference.md
      - api.md
      - data.md
      - exports.md
      - reshaping.md
      - after-the-fit.md
      - command-line.md
      - file-format.md
      - from-bayesmallows.md
  - Methods:
      - model.md
      - distances.md
      - findings.md
      - diagnostics.md
      - paper.md
      - validation.md
  - Speed:
      - benchmarks.md
  - Internals:
      - architecture.md
      - contributing.md
