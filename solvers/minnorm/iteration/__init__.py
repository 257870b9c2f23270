"""The algorithms, written in the products of a `System`: the same code serves SciPy and PETSc."""
