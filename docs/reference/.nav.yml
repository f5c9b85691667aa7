nav:
  - analyses.md
  - properties.md
  - graph-model.md
  - api.md
  - benchmarks.md
  - "*"
