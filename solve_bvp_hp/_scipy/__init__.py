"""`solve_bvp`: SciPy's arguments in, SciPy's result out."""
