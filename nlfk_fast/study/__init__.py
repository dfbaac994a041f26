"""The validated description of a device, its sea and the cases to run."""
