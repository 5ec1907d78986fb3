"""Simulated epidemics that owe nothing to the engine: whole people, day by day, with a contact rate that wanders.

`python -m tests.support.epidemics` writes the data files of the outlook study and starters.
"""

import csv
from datetime import date, timedelta

import numpy as np

from reportgen import resources

# Days, and shares. Each stay is two stages long, so that it is not the exponential one of the outlook models.
COVID = {"latent": 3.5, "infectious": 4.5, "admitted": 0.025, "ward": 9, "to_icu": 0.1, "icu": 13}
FLU = {"latent": 1.5, "infectious": 2.5, "admitted": 0.005, "ward": 5, "to_icu": 0.1, "icu": 7}


def wandering(random, days, size, memory):
    """A factor for each day."""
    kept, logs = np.exp(-1 / memory), [random.normal(0, size)]
    for _ in range(days - 1):
        logs.append(kept * logs[-1] + random.normal(0, size * np.sqrt(1 - kept**2)))
    return np.exp(logs)


def epidemic(random, people, first_cases, reproduction_numbers, disease=COVID):
    """For each day: the admissions, and the patients on the wards and in the ICU."""
    susceptible, exposed, infectious = people - 2 * first_cases, first_cases, first_cases
    beds = {"ward": [0, 0], "icu": [0, 0]}
    days = []
    for number in reproduction_numbers:
        force = number / disease["infectious"] * infectious / people + 1e-6
        infected = random.binomial(susceptible, 1 - np.exp(-force))
        turned, ended = random.binomial([exposed, infectious], [1 / disease["latent"], 1 / disease["infectious"]])
        susceptible, exposed, infectious = (
            susceptible - infected,
            exposed + infected - turned,
            infectious + turned - ended,
        )
        admitted = random.binomial(ended, disease["admitted"])
        arrivals = {"ward": admitted, "icu": random.binomial(admitted, disease["to_icu"])}
        for unit, (early, late) in beds.items():
            moved, left = random.binomial([early, late], 2 / disease[unit])
            beds[unit] = [early + arrivals[unit] - moved, late + moved - left]
        days.append((admitted, sum(beds["ward"]), sum(beds["icu"])))
    return np.array(days).T


def _write(name, header, rows):
    with (resources.EXAMPLES / "data" / name).open("w", newline="", encoding="utf-8") as file:
        title = ["# Simulated data. These are not real places or patients."]
        csv.writer(file, lineterminator="\n").writerows([title, header, *sorted(rows)])


def write_shipped_files():
    random, last_day = np.random.default_rng(2026), date(2026, 12, 13)
    regions = {  # People, first cases, and the reproduction number on five evenly spaced days.
        "North": (1_200_000, 150, [1.1, 1.1, 1.3, 1.45, 1.4]),
        "Coast": (800_000, 200, [1.3, 1.5, 1.45, 1.1, 0.95]),
        "Valley": (300_000, 250, [1.1, 1.05, 1.1, 1.1, 1.15]),
    }
    rows = []
    for region, (people, first_cases, numbers) in regions.items():
        trend = np.interp(np.arange(180), np.linspace(0, 179, 5), numbers)
        _, ward, icu = epidemic(random, people, first_cases, trend * wandering(random, 180, 0.06, 14))
        rows += [(last_day - timedelta(back), region, ward[-1 - back], icu[-1 - back]) for back in range(147)]
    _write("simulated_beds.csv", ["date", "region", "patients on wards", "patients in ICU"], rows)

    trend = np.interp(np.arange(175), [0, 70, 175], [0.9, 1.05, 1.25])
    admissions, _, _ = epidemic(random, 5_000_000, 100, trend * wandering(random, 175, 0.04, 14), FLU)
    weeks = admissions.reshape(-1, 7).sum(axis=1)
    rows = [(last_day - timedelta(weeks=back), weeks[-1 - back]) for back in range(23)]
    _write("simulated_flu.csv", ["week ending", "admissions"], rows)


if __name__ == "__main__":
    write_shipped_files()
