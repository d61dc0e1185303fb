"""The reports of `fit` and `backtest`."""
