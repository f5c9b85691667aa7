"""Cutset's own hydraulic solver, which solves many scenarios of one network side by side.

The manual's page on the batched solver gives the equations. The package has three parts:

- `loading`, `solver` and `scenarios` are the interface.
- `layout`, `link_tables`, `logic_tables` and `sparsity` turn a network into the tables of `tables`, once.
- `kernel` runs the scenarios in the working memory of `state`. It calls on `pipes`, `outlets`, `devices` and `damage`
  for the equations, `elimination` to solve them, `wetting` to find the dry nodes, `clock` and `controls` to move
  through time, and `readings` for the results. All of these are compiled, with `lanes` and `compiling`.
"""
