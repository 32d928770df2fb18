"""Classify the tail dependence of every pair of series."""
