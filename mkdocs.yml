site_name: fenics-asd
use_directory_urls: false  # so that the built site opens from a folder
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions: [tables, fenced_code, sane_lists]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            heading_level: 3
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]
nav:
  - index.md
  - install.md
  - tutorial.md
  - How to:
      - how-to/sintering.md
      - how-to/polycrystal.md
      - how-to/dewetting.md
      - how-to/tomogram.md
      - how-to/rough-surface.md
      - how-to/ripening.md
      - how-to/dendrite.md
      - how-to/sweep.md
      - how-to/own-flow.md
  - Topics:
      - running.md
      - meshes.md
      - images.md
      - polycrystals.md
      - planes.md
      - energies.md
      - grains.md
      - flows.md
      - bulk.md
      - measuring.md
      - pictures.md
      - run-folder.md
  - Background:
      - limits.md
      - method.md
      - remeshing.md
      - stabilizer.md
      - validation.md
      - paper.md
      - performance.md
      - architecture.md
  - reference.md
