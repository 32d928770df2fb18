"""What all readers share: encodings, separators, cells, numbers, dates and column names."""
