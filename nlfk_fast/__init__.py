"""Fast nonlinear Froude-Krylov simulation of wave energy converters."""
