nav:
  - segments.md
  - "*"
