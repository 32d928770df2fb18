"""What is worth saying about a run, as plain data with its wording.

`run.RunFindings` decides which findings a run has. The terminal, the page and a notebook's cell
only lay them out.
"""
