"""The settings in words. Those that frame the question stand with the inputs, and the others in the working."""

from __future__ import annotations

from reportgen.model.settings import FITTED_FROM
from reportgen.text import Text

OF_THE_QUESTION = {
    "start_date": Text("Start date"),
    "t_start": Text("Start of the run"),
    "t_end": Text("End of the run"),
    "burn_in": Text("Averages count from"),
    "data": Text("Data"),
    FITTED_FROM: Text("Fitted values taken from"),
}
OF_THE_WORKING = {
    "model": Text("Model"),
    "method": Text("Method"),
    "dt": Text("Step, dt"),
    "output_step": Text("Time between rows"),
    "tolerance": Text("Accuracy asked for"),
    "replicates": Text("Replicates"),
    "seed": Text("Seed"),
    "infected_states": Text("Counted as infected"),
    "time_unit": Text("Unit of time"),
}
