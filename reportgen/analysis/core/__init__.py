"""What every analysis shares: a batch of runs, its equations, its trajectory and its outcome."""
