"""The families of the mixture. Each draws its parameters at random, and gives a pair and its class.

A pair is an array (2, n) whose upper tail has that class. Negative values lie outside that tail.
"""
