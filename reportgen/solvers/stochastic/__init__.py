"""Flows as random events: sample paths, and the probabilities of every state."""
