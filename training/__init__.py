"""Train the classifier behind the class probabilities: ``python -m training``."""
