"""Benchmarks of the engine itself, with real processes: `python -m benchmarks.engine NAME`."""
