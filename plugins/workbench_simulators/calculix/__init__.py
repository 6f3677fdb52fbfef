"""The adapter for CalculiX, and the reader of its .dat file."""
