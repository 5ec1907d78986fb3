"""Tables as data, a file for each."""
