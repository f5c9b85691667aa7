nav:
  - inputs.md
  - gis.md
  - shutoffs.md
  - fire-flow.md
  - planning.md
  - roads.md
  - road-closures.md
  - map.md
  - "*"
