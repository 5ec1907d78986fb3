"""Delay equations: the methods of `ode/`, with rates that read a record of the run's own past."""
