"""Solving checked models, and answering the questions asked of them."""
