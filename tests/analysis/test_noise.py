import numpy as np
import pytest
from scipy import stats

from reportgen.analysis.inference import noise
from reportgen.model.observed import Scatter

MEAN, SIZE = 12.5, 0.3
LAWS = {
    Scatter.CONSTANT: stats.norm(MEAN, SIZE).logpdf,
    Scatter.RELATIVE: stats.lognorm(SIZE, scale=MEAN).logpdf,
    Scatter.COUNTS: stats.nbinom(SIZE**-2, 1 / (1 + MEAN * SIZE**2)).logpmf,
}


@pytest.mark.parametrize("scatter", Scatter)
def test_scores_give_the_likelihood_of_scipys_law(scatter):
    observed = np.array([0, 1, 12, 13, 400.0])[scatter is Scatter.RELATIVE :]
    scores = noise.scores(scatter, observed, np.array(MEAN), SIZE)
    cost = scores**2 / 2 + noise.cost_of_a_perfect_fit(scatter, observed, SIZE)
    assert cost == pytest.approx(-LAWS[scatter](observed), rel=1e-10)
    assert ((scores > 0) == (observed > MEAN)).all()
