"""Particle swarms, plain and assisted by surrogates."""
