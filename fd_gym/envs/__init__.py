"""The Gymnasium environments, and the batched episodes behind them."""
