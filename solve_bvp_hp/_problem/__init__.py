"""Users' problems, brought to the one real form that the solvers work on."""
