"""The result functions, such as PEAK and FIRST_TIME, read from a trajectory."""
