"""How a grid is cut up, run on threads or Dask, and resumed. It knows no physics."""
