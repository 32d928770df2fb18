"""Arrays to arrays: returns, factors, volatility, windows, and checks of the values."""
