nav:
  - Home: index.md
  - tutorials
  - guides
  - methods
  - reference
  - "*"
