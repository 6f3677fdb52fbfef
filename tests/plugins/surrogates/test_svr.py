import pytest
from sklearn.svm import SVR


def test_it_predicts_what_scikit_learn_does_for_each_response(fitted, sample):
    (x, y), (new, _) = sample(40), sample(10, seed=1)
    ours = fitted(x, y, use="svr", sigma=0.5, cost=10, epsilon=0.05).predict(new)
    for predicted, response in zip(ours.T, y.T, strict=True):
        unit = response.std()
        theirs = SVR(gamma=2.0, C=10 * unit, epsilon=0.05 * unit, tol=1e-6).fit(x, response)
        assert predicted == pytest.approx(theirs.predict(new), abs=0.01 * unit)
