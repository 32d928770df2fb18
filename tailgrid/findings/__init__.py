"""What is worth saying about a run, as plain data with its wording."""
