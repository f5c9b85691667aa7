nav:
  - inputs.md
  - gis.md
  - shutoffs.md
  - planning.md
  - roads.md
  - road-closures.md
  - map.md
  - "*"
