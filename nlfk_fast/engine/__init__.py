"""Running cases: from a model and each case's keys, through the stepper, to columns."""
