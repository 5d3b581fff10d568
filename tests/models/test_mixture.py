import numpy as np
from scipy import stats

import evmodels as ev

from support import fit


def test_the_tail_of_a_gamma_gp_sample_is_recovered():
    rng, bulk, tail = np.random.default_rng(0), stats.gamma(3, scale=2), stats.genpareto(0.2, 10, 4)
    y = bulk.rvs(1000, random_state=rng)
    y[y > 10] = tail.rvs((y > 10).sum(), random_state=rng)
    idata = fit(ev.mixture_model(y, bulk="gamma", obs_per_year=20), log_likelihood=False)
    assert ev.diagnose(idata).r_hat <= 1.01
    xi, level = idata.posterior["xi"], ev.extreme_quantile(idata, 0.002)
    assert abs(xi.mean() - 0.2) < 3 * xi.std()
    assert xi.std() < 1.2 / np.sqrt(30)  # what the 30 values above the highest threshold would give alone
    assert abs(level.mean() - tail.isf(0.002 / bulk.sf(10))) < 3 * level.std()
