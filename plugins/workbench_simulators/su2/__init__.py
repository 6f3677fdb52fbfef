"""The adapter for SU2, and the reader of its tables."""
