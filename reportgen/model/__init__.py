"""What a model is: its keys, quantities, settings and method. Nothing here reads a file or solves a run."""
