nav:
  - index.md
  - first-shutoff.md
  - valve-plan.md
  - earthquake.md
  - landslides.md
  - cypher-and-notebook.md
  - "*"
