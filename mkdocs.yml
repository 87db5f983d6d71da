# `mkdocs serve` shows the manual as a site. CI builds it, and fails on a broken link.
site_name: Astralview
site_dir: build/site
strict: true
use_directory_urls: false
theme: {name: readthedocs, highlightjs: false}
exclude_docs: |
  *.py
  __pycache__
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
markdown_extensions:
  - toc:
      slugify: !!python/name:markdown.extensions.toc.slugify_unicode
nav:
  - index.md
  - Learn: [tutorial.md, gallery.md, window.md, workstation.md]
  - Do:
      - lidar.md
      - stars.md
      - climate.md
      - embeddings.md
      - large-data.md
      - urls.md
      - sharing.md
      - tours.md
      - headset.md
      - testing.md
  - Look up:
      - settings.md
      - commands.md
      - command-reference.md
      - python.md
      - python-reference.md
      - formats.md
      - coordinates.md
      - shapes.md
      - fields.md
      - terrain.md
      - overviews.md
      - layouts.md
      - sampling.md
      - advisor.md
  - Understand: [motion.md, performance.md, backends.md, methods.md, architecture.md]
