"""Play a desk's past files through the real step, and score it. See docs/backtest.md."""
