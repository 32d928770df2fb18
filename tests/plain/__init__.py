"""Slow, literal transcriptions of the formulas. They share no code with the package."""
