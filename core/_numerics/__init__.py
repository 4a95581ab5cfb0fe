"""Array types, and the simulated null distributions of backtests."""
