"""Pictures of results and hulls. Each function returns a matplotlib Figure, and needs no screen."""
