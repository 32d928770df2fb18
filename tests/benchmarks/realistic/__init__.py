"""Families that mimic users' data, written without sight of the mixture or the classifier.

Those of each class were sorted by name and dealt in turn into `studied` and `blind`. A family gives
a pair (2, n) whose upper tail is to be classified.
"""
