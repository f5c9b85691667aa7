nav:
  - index.md
  - first-shutoff.md
  - what-to-fix-first.md
  - valve-plan.md
  - fire-flow.md
  - earthquake.md
  - landslides.md
  - cypher-and-notebook.md
  - "*"
