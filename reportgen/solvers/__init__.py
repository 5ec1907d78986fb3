"""Arrays and callables in, arrays out, in numpy alone. A *lane* is one run of a batch, and the last axis."""
