"""Benchmarks: each kind of job, timed beside a plain scalar yardstick in the same run."""
