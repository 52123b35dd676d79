site_name: catacc
site_description: How accurate is a space-object catalog, and how accurate would it be with other tracking?
use_directory_urls: false # so that the site opens from disk

theme:
  name: material
  font: false # web fonts would come from the network
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true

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
          options:
            docstring_style: numpy
            docstring_options:
              warnings: false # The tests check docstrings; this parser cannot see a pydantic model's fields.
            docstring_section_style: list
            filters: public # the names in a package's __all__
            members_order: [__all__, source]
            show_if_no_docstring: true
            merge_init_into_class: true
            show_source: false
            show_bases: false
            inherited_members: true
            separate_signature: true

nav:
  - index.md
  - tutorial.md
  - Tasks:
      - tasks/fetching.md
      - tasks/assessing.md
      - tasks/ephemerides.md
      - tasks/dashboard.md
      - tasks/forecasting.md
      - tasks/objects.md
      - tasks/providers.md
      - tasks/planning.md
      - tasks/placing-sensors.md
      - tasks/schedules.md
      - tasks/alarms.md
      - tasks/service.md
      - tasks/years.md
      - tasks/scale.md
      - tasks/determine.md
      - tasks/choosing-an-estimator.md
      - tasks/screening.md
      - tasks/thinning.md
      - tasks/simulation.md
      - tasks/surveillance-network.md
  - Methods:
      - methods/classes.md
      - methods/errors.md
      - methods/curves.md
      - methods/growth.md
      - methods/covariance.md
      - methods/forecasts.md
      - methods/forecast-covariance.md
      - methods/planning.md
      - methods/measurements.md
      - methods/filter.md
      - methods/segmented-drag.md
      - methods/first-orbits.md
      - methods/dynamic-span.md
      - methods/manoeuvres.md
      - methods/l1.md
      - methods/bounded-errors.md
      - methods/bounded-errors-studies.md
      - methods/propagator.md
      - methods/time-and-frames.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/formats.md
      - reference/tracking-formats.md
      - reference/warehouse.md
      - Python API:
          - reference/api/catacc.md
          - reference/api/settings.md
          - reference/api/flows.md
          - reference/api/dashboards.md
          - reference/api/warehouse.md
          - reference/api/planning.md
          - reference/api/simulation.md
          - reference/api/curves.md
          - reference/api/forecasting.md
          - reference/api/accuracy.md
          - reference/api/estimation.md
          - reference/api/tracking.md
          - reference/api/formats.md
          - reference/api/orbits.md
          - reference/api/cli.md
  - architecture.md
  - glossary.md
  - bibliography.md
