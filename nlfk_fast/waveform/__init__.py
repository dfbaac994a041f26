"""The best periodic force that any controller could give a PTO. Start at `optimum.py`."""
