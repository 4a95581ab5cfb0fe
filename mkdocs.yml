# `make site` builds the manual into site/. Nothing in it needs a network.
site_name: tailsweep
site_description: Forecast Value-at-Risk and Expected Shortfall, and prove or disprove the forecasts.
strict: true
use_directory_urls: false  # So that site/index.html opens without a server.
hooks: [docs/theme/hooks.py]  # They build the navigation from the table in docs/index.md.
extra_css: [theme/manual.css]
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false
  icon: {logo: material/chart-bell-curve}
  palette: {primary: blue grey, accent: deep orange}
  features: [navigation.sections, navigation.footer, content.code.copy]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_", "!^kind$"]
            heading_level: 3
            line_length: 80
            members_order: source
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_if_no_docstring: true
            signature_crossrefs: true
            docstring_section_style: list
