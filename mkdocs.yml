site_name: cpinv
site_description: Inventory optimisation under service level constraints
strict: true
use_directory_urls: false
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
watch: [README.md, CONTRIBUTING.md, cpinv]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  icon: { logo: material/package-variant-closed }
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette: { primary: blue grey }
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 2 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            filters:
              - "!^_"
              # These serve the views and the writers of files.
              - "!^(subject|refused|columns|order_rows|json_parts|to_json|to_saved|key_figures)$"
            inherited_members: [warnings, to_dict, policies, policy]
            members_order: source
            show_if_no_docstring: true
            show_attribute_values: false
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            signature_crossrefs: true
            show_source: false

nav:
  - Home: index.md
  - Start:
      - Planner's tutorial: planner-tutorial.md
      - Researcher's tutorial: researcher-tutorial.md
      - models/choosing-a-model.md
      - glossary.md
  - Models:
      - models/cycle.md
      - models/shortage.md
      - models/perishable.md
      - models/stationary.md
      - Interval delivery: models/interval-delivery.md
  - Many items:
      - planning/catalogues.md
      - planning/suppliers.md
      - planning/forecast-files.md
      - planning/stock-and-orders.md
      - planning/history.md
  - Use:
      - commands.md
      - sweeps.md
      - reports.md
      - JSON Schema: schema.md
  - Python:
      - python-api.md
      - api-calls.md
      - api-classes.md
      - api-parts.md
  - Inside:
      - The exact algorithm: algorithm.md
      - The backward recursion: shortage-algorithm.md
      - Propagators: propagators.md
      - benchmarks.md
      - architecture.md
  - Project:
      - contributing.md
      - references.md
