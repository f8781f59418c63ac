site_name: pncsim
use_directory_urls: false # so that the site opens from a disk
strict: true
validation: {omitted_files: warn, anchors: warn, unrecognized_links: warn}
hooks: [docs/site/pages.py]
not_in_nav: /reports/**
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.superfences:
      custom_fences:
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_code_format
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/site/comments.py]
            filters: ["!^_", "!^(plugin_kind|checked_keys|needs_on|given_options|stand_in|is_full_reuse|take_passes|most_bits|told_apart|cells|roomy_queue_bits|halved)$"]
            heading_level: 2
            members_order: source
            merge_init_into_class: true
            show_if_no_docstring: true
            show_labels: false
            show_root_toc_entry: false
            show_signature_annotations: true
            separate_signature: true
            show_source: false

nav:
  - Overview: README.md
  - Start:
      - docs/installing.md
      - docs/how-pnc-works.md
      - docs/which-policy.md
      - docs/first-study.md
      - docs/planning.md
      - docs/plugins.md
      - docs/receivers.md
      - docs/policies.md
      - docs/glossary.md
  - Use:
      - docs/scenarios.md
      - docs/inputs.md
      - docs/commands.md
      - docs/reports.md
      - docs/results.md
      - docs/large-studies.md
      - docs/python.md
  - The model:
      - docs/strategies.md
      - docs/full-reuse.md
      - docs/on-the-way.md
      - docs/nr.md
      - docs/arrays.md
      - docs/offsets.md
      - docs/network.md
      - docs/backhaul.md
      - docs/media.md
      - docs/rain.md
      - docs/link.md
      - docs/mappings.md
      - docs/fidelity.md
  - Reference:
      - docs/reference.md
      - docs/api.md
      - docs/limits.md
      - docs/performance.md
      - reports/validation/README.md
      - docs/architecture.md
      - CONTRIBUTING.md
