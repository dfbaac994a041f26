"""What users ask for: simulations, sweeps, optimisation and analyses."""
