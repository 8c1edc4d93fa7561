"""Problems as they are on paper: `BVP`, `ODE` and `solve`."""
