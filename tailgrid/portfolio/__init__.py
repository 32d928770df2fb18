"""Questions about a book or a market: exposure, stress, diversifiers, forecast and trend."""
