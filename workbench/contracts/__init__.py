"""The base classes that plugins extend, and the values that pass between them and the host."""
