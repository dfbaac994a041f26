"""Linear hydrodynamic coefficients: reading, computing and fitting them."""
