nav:
  - index.md
  - first-shutoff.md
  - valve-plan.md
  - fire-flow.md
  - earthquake.md
  - landslides.md
  - cypher-and-notebook.md
  - "*"
