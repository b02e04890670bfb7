site_name: fqi-battery
site_description: Learn a home-battery controller that weighs savings against wear.
site_dir: build/manual
# With links to files, the built manual opens without a web server.
use_directory_urls: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  # The manual loads nothing from the network.
  font: false
  icon:
    logo: material/home-battery
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections

extra_css:
  - assets/manual.css

markdown_extensions:
  - attr_list
  - mkdocs-click
  - pymdownx.highlight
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
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            separate_signature: true
            show_signature_annotations: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]
            line_length: 80

nav:
  - Start here: index.md
  - Tutorial: tutorial.md
  - Glossary: glossary.md
  - How-to guides:
      - how-to/assess.md
      - how-to/import.md
      - how-to/tariffs.md
      - how-to/pipelines.md
      - how-to/reproduce.md
      - how-to/logs.md
      - how-to/weather-forecasts.md
      - how-to/decide.md
      - how-to/home-assistant.md
      - how-to/own-policy.md
      - how-to/own-forecaster.md
      - how-to/own-ageing-law.md
      - how-to/markets-and-buildings.md
      - how-to/fleet.md
      - how-to/sharing.md
      - how-to/clusters.md
  - Reference:
      - reference/cli.md
      - reference/python.md
      - reference/settings.md
      - reference/assessment.md
      - reference/serve.md
      - reference/report.md
      - reference/formats.md
      - reference/environment.md
      - reference/deep-learners.md
      - reference/limits.md
  - Explanation:
      - explanation/battery-model.md
      - explanation/ageing-laws.md
      - explanation/inverter.md
      - explanation/learners.md
      - explanation/classic.md
      - explanation/baselines.md
      - explanation/peaks.md
      - explanation/markets.md
      - explanation/assessment.md
      - explanation/serving.md
      - explanation/reading.md
      - explanation/forecasts.md
      - explanation/synthetic-homes.md
      - explanation/architecture.md
  - Results:
      - results/homes.md
      - results/assess.md
      - results/ageing-laws.md
      - results/peak-charges.md
      - results/weather-forecasts.md
      - results/markets-and-buildings.md
      - results/fleets.md
      - results/serve.md
      - results/speed.md
