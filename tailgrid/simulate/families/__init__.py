"""The families of the mixture. Each draws its parameters at random, and gives a pair and its class.

A pair is an array (2, n) whose upper tail has that class. Negative values lie outside that tail.
A factor such as ``rng.integers(2)`` or ``(rng.random() < p)`` is a coin that switches a term off.
The order of the calls to `rng` decides what a seed gives, and so what the classifier is trained on.
"""
