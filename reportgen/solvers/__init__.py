"""Arrays and callables in, arrays out, in numpy alone.

A *lane* is one run of a batch: a point of a sweep, a replicate, or a trial of a search. States are (states, lanes).
A *stop* is a time at which the rates jump or turn, and no step crosses one. A *reset* gives the states new values.
"""
