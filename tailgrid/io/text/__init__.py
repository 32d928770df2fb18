"""What every reader of text shares: encodings, separators, numbers, dates and names."""
