site_name: twr
site_description: Certified resource allocation for two-way OFDM relay channels
strict: true

# The hook adds the README, all that the pages link to, and the menu.
hooks: [docs/hooks.py]
exclude_docs: /hooks.py
watch: [README.md, twr]

validation:
  absolute_links: warn
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, search.highlight]

plugins:
  - search
  - offline # The site can be opened from the disk, with no server.
  - mkdocstrings:
      handlers:
        python:
          paths: [., reference]
          options:
            # One line of a docstring may describe several arguments.
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_source: false

markdown_extensions:
  - tables
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_code_format
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

extra_javascript:
  - https://cdn.jsdelivr.net/npm/mathjax@3/es5/tex-mml-chtml.js
