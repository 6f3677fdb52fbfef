"""Differential evolution, plain and assisted by surrogates."""
