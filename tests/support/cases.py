"""Parametrised tests whose cases have names."""

import pytest


def cases(arguments, /, **by_id):
    """Like `pytest.mark.parametrize`, with each case given as a keyword, which becomes its id."""
    return pytest.mark.parametrize(arguments, list(by_id.values()), ids=list(by_id))


def slow(*values):
    """A case that `make test` leaves out."""
    return pytest.param(*values, marks=pytest.mark.slow)
