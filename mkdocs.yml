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

nav:
  - Overview: README.md
  - Start:
      - docs/installing.md
      - docs/how-pnc-works.md
      - docs/which-policy.md
      - docs/first-study.md
      - docs/planning.md
      - docs/glossary.md
  - Studies:
      - docs/scenarios.md
      - docs/inputs.md
      - docs/results.md
      - docs/large-studies.md
      - docs/python.md
  - The backhaul:
      - docs/backhaul.md
      - docs/backhaul-policies.md
      - docs/media.md
      - docs/rain.md
  - The air:
      - docs/strategies.md
      - docs/network.md
      - docs/full-reuse.md
      - docs/on-the-way.md
      - docs/nr.md
      - docs/arrays.md
      - docs/offsets.md
      - docs/link.md
      - docs/mappings.md
      - docs/fidelity.md
  - Your own code:
      - docs/plugins.md
      - docs/policies.md
      - docs/receivers.md
  - Reference:
      - docs/reference.md
      - docs/api.md
      - docs/limits.md
      - docs/performance.md
      - reports/validation/README.md
  - For contributors:
      - CONTRIBUTING.md
      - docs/architecture.md
