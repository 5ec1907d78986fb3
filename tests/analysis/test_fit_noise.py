"""Fits under each law of noise, against SciPy's own likelihoods; and the warnings on a fit's residuals and data."""

import numpy as np
import pytest
from scipy import optimize, stats

from reportgen.analysis.inference.data_doubts import data_doubts
from reportgen.analysis.inference.residuals import runs_in_streaks
from reportgen.language import ENGLISH
from reportgen.scenario.plan import load_plan
from tests.support.cases import cases
from tests.support.studies import document, refusal, run, write

TIMES = np.arange(1.0, 41)
DECAY = """
    y      size*EXP(-k*t)
    size   FIT(300)
    k      FIT(0.2)
    t_end  40
    data   seen.csv
"""
LEAVING = """
    y(0)         1000
    gone(0)      0
    out: y -> gone  k*y
    k            FIT(0.1)
    t_end        100
    data         seen.csv
"""


def mean(size=500, k=0.1):
    return size * np.exp(-k * TIMES)


def data(times=TIMES, **columns):
    rows = zip(times, *columns.values(), strict=True)
    return "\n".join([",".join(["t", *columns]), *(",".join(f"{value:.12g}" for value in row) for row in rows)])


def fitted(*tables, **columns):
    """The JSON of the only run, with the study's warnings and notes as text."""
    found = document(run(*tables, seen=data(**columns)))
    return found["runs"][0] | {key: " ".join(found[key]) for key in ("warnings", "notes")}


def doubts(folder, *tables, **columns):
    """Those on the data of LEAVING, with no fit."""
    (folder / "seen.csv").write_text(data(**columns))
    model = load_plan(write(folder / "plan.csv", LEAVING, *tables)).scenarios[0].variants[0].model
    return " ".join(ENGLISH(remark.text) for remark in data_doubts(model, model.observed))


def likeliest(cost, start):
    options = {"xatol": 1e-9, "fatol": 1e-12, "maxfev": 5000}
    return np.exp(optimize.minimize(lambda x: cost(*np.exp(x)), np.log(start), method="Nelder-Mead", options=options).x)


def counts(random, means, size=0.3):
    return random.negative_binomial(size**-2, 1 / (1 + size**2 * means))


def test_relative_noise_is_a_straight_line_through_the_logarithms():
    seen = mean() * np.random.default_rng(1).lognormal(0, 0.2, len(TIMES))
    line, found = stats.linregress(TIMES, np.log(seen)), fitted(DECAY, "noise: y  relative", y=seen)
    assert found["values"]["k"] == pytest.approx(-line.slope, rel=1e-7)
    assert found["spread"]["k"]["se"] == pytest.approx(line.stderr, rel=1e-6)
    size = line.stderr * np.sqrt(len(TIMES) * TIMES.var())
    assert f"noise in y is found to be {100 * size:.2g}%" in found["notes"]
    assert not found["warnings"]


def test_counts_have_the_greatest_negative_binomial_likelihood():
    seen = counts(np.random.default_rng(2), mean(k=0.17))
    assert (seen == 0).any()

    def cost(size, k, shape):
        return -stats.nbinom.logpmf(seen, shape, shape / (shape + mean(size, k))).sum()

    found = fitted(DECAY, "noise: y  counts", y=seen)["values"]
    assert [found["size"], found["k"]] == pytest.approx(likeliest(cost, [500, 0.17, 10])[:2], rel=1e-5)


def test_counts_that_scatter_little_are_poisson():
    seen = np.round(mean())
    found = fitted(DECAY, "noise: y  counts", y=seen)
    slopes = np.array([np.ones_like(TIMES), TIMES])
    information = slopes * mean(found["values"]["size"], found["values"]["k"]) @ slopes.T
    assert found["spread"]["k"]["se"] == pytest.approx(np.sqrt(np.linalg.inv(information)[1, 1]), rel=1e-4)
    assert "found to be 0% beyond that of Poisson" in found["notes"]


def test_each_series_with_a_row_has_its_own_size_of_noise():
    random = np.random.default_rng(3)
    y, z = mean() * random.lognormal(0, 0.3, len(TIMES)), mean() / 1000 + random.normal(0, 0.01, len(TIMES))

    def cost(size, k, of_y, of_z):
        means = mean(size, k)
        return -stats.lognorm.logpdf(y, of_y, scale=means).sum() - stats.norm.logpdf(z, means / 1000, of_z).sum()

    found = fitted(DECAY, "z  y/1000", "noise: y  relative", y=y, z=z)["values"]
    assert [found["size"], found["k"]] == pytest.approx(likeliest(cost, [500, 0.1, 0.3, 0.01])[:2], rel=1e-5)


@cases("given, warns", too_large=(20, False), right=(5, False), too_small=(2, True))
def test_a_known_size_is_used_as_it_is(given, warns):
    seen = mean() + np.random.default_rng(4).normal(0, 5, len(TIMES))
    sigma = np.full(len(TIMES), given)
    _, covariance = optimize.curve_fit(lambda _, *x: mean(*x), TIMES, seen, [500, 0.1], sigma, absolute_sigma=True)
    found = fitted(DECAY, f"noise: y  {given}", y=seen)
    assert found["spread"]["k"]["se"] == pytest.approx(np.sqrt(covariance[1, 1]), rel=1e-4)
    assert ("B7: the residuals of y are" in found["warnings"]) == warns


def test_one_observation_cannot_give_the_size_of_its_noise():
    seen = data(y=mean() + np.random.default_rng(5).normal(0, 5, len(TIMES))).replace("t,y", "t,y,z") + "\n40,,3"
    study = run(DECAY, "z  FINAL(y)*share + 0*t", "share  FIT(1)", "noise: z  relative", seen=seen)
    assert "too few observations of z" in " ".join(study.warnings)


def test_counts_where_the_model_has_none_are_refused():
    message = refusal(DECAY, "gone  size - y", "noise: gone  counts", seen="t,gone\n0,4\n1,90\n2,170\n3,260")
    assert "At t = 0 the model has none of 'gone'" in message


@pytest.mark.slow
def test_the_report_says_which_noise_was_used(tmp_path):
    seen = data(y=counts(np.random.default_rng(2), mean()))
    [page] = run(DECAY, "noise: y  counts", seen=seen).write(tmp_path, formats="html")
    text = page.read_text("utf-8")
    assert text.count("maximum likelihood, for negative binomial counts") == 2  # Under the table, and in the method.
    assert "Noise in y, beyond that of Poisson counts" in text
    assert "Standard deviations of the counts" in text


@pytest.mark.slow
@pytest.mark.parametrize("law", ["relative", "counts"])
def test_two_standard_errors_cover_the_truth(law):
    random, covered = np.random.default_rng(6), []
    for _ in range(100):
        seen = counts(random, mean()) if law == "counts" else mean() * random.lognormal(0, 0.3, len(TIMES))
        found = fitted(DECAY, f"noise: y  {law}", y=seen)
        covered.append(abs(found["values"]["k"] - 0.1) < 2 * found["spread"]["k"]["se"])
    assert 0.89 <= np.mean(covered) <= 0.99


def test_a_wrong_shape_leaves_streaks_and_a_perfect_fit_does_not():
    wavy = mean() + 10 * np.sin(TIMES / 3)
    assert "B6: the residuals of y run in long streaks" in fitted(DECAY, y=wavy)["warnings"]
    assert not fitted(DECAY, y=mean() + 0.01 * np.sin(TIMES / 3))["warnings"]


@pytest.mark.parametrize("count", [10, 30, 200])
def test_independent_noise_is_seldom_taken_for_streaks(count):
    random, times = np.random.default_rng(7), np.arange(count)
    for sizes in (1, np.exp(-5 * times / count)):
        assert np.mean([runs_in_streaks(times, sizes * random.normal(size=count)) for _ in range(1000)]) < 0.01


@cases(
    "rows, series, spacing, advice",
    a_flow=("", "out", 7, "TOTAL(out, 7)"),
    a_share_of_one=("seen  0.9*out", "seen", 7, "TOTAL(seen, 7)"),
    written_again=("seen  y*k*0.9", "seen", 14, "TOTAL(seen, 14)"),
    reported_late=("seen  LAG(out, 2)", "seen", 7, "TOTAL(seen, 7)"),
    days_in_a_model_of_weeks=("time_unit  week", "out", 1 / 7, "TOTAL(out, 1/7)"),
    daily=("", "out", 1, None),
    a_state=("", "y", 7, None),
    a_share_of_a_state=("seen  0.1*y", "seen", 7, None),
    already_totalled=("seen  TOTAL(out, 7)", "seen", 7, None),
    seconds=("time_unit  second", "out", 7, None),
)
def test_counts_over_a_period_are_not_a_rate(rows, series, spacing, advice, tmp_path):
    found = doubts(tmp_path, rows, times=spacing * np.arange(1, 5), **{series: [90, 60, 45, 30]})
    assert advice in found if advice else not found


def test_a_running_total_is_told_from_measurements_that_rise(tmp_path):
    random, left = np.random.default_rng(8), 1000 * np.exp(-0.05 * np.arange(41))
    running = np.cumsum(random.poisson(-np.diff(left)))
    assert "gone are a running total" in doubts(tmp_path, gone=running)
    assert "cases are a running total" in doubts(tmp_path, "cases  1000 - y", cases=running)
    assert not doubts(tmp_path, gone=np.round(1000 - left[1:] + random.normal(0, 15, 40)))


@pytest.mark.slow
def test_a_fit_gives_the_doubts_on_its_data():
    assert "TOTAL(out, 7)" in fitted(LEAVING, times=[7, 14, 21], out=[500, 250, 125])["warnings"]
    running = np.cumsum(np.random.default_rng(8).poisson(mean(50, 0.05)))
    assert "gone are a running total" in fitted(LEAVING, gone=running)["warnings"]
