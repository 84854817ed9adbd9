import numpy as np
from sklearn.svm import SVC

from seisjax.learn.svm import decision_values, fit_svm
from tests.kernel_checks import assert_lowers


def test_decision_values_equal_libsvms():
    inputs = np.random.default_rng(0).uniform(-1, 1, (500, 15))
    is_good = inputs[:300, 0] * inputs[:300, 1] > 0
    svm = fit_svm(inputs[:300], is_good, penalty=32.0, gamma=0.25)
    expected = SVC(C=32, gamma=0.25).fit(inputs[:300], is_good).decision_function(inputs)
    np.testing.assert_allclose(decision_values(svm, inputs), expected, atol=1e-4)
    assert_lowers(decision_values, svm, inputs)
