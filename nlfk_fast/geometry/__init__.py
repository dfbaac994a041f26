"""Hull shapes, and the quadrature rules laid over them."""
