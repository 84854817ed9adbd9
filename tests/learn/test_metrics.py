import numpy as np
from sklearn.metrics import roc_auc_score

from seisjax.learn import holdout, metrics


def test_auc_agrees_with_scikit_learn_despite_ties():
    rng = np.random.default_rng(0)
    is_good = rng.uniform(size=300) < 0.3
    scores = np.round(rng.normal(is_good), 1)
    assert np.isclose(metrics.auc(scores, is_good), roc_auc_score(is_good, scores))


def test_a_missing_score_ranks_lowest_and_a_missing_class_gives_nan():
    assert metrics.auc([np.nan, 0.0, -5.0], [False, True, True]) == 1
    assert np.isnan(metrics.auc([1.0, 2.0], [True, True]))


def test_threshold_loses_no_more_than_asked():
    scores, is_good = np.r_[np.arange(10.0), -1, 1.5, 2.5], np.arange(13) < 10
    assert metrics.threshold_for_loss(scores, is_good, 0.2) == 2
    assert metrics.threshold_for_loss(scores, is_good, 0.29) == 2
    assert metrics.bad_removed_at_loss(scores, is_good, 0.2) == 2 / 3
    curve = metrics.trade_off(scores, is_good)
    assert curve.good_lost[curve.threshold == 2] == 0.2
    assert (curve.good_lost[[0, -1]].tolist(), curve.bad_removed[[0, -1]].tolist()) == ([0, 1],) * 2


def test_folds_keep_groups_whole_and_are_of_like_size():
    groups = np.repeat(list("abcdef"), [6, 5, 4, 3, 2, 1])
    folds = holdout.group_folds(groups, 3)
    assert all(len(set(folds[groups == group])) == 1 for group in "abcdef")
    assert np.bincount(folds).tolist() == [7, 7, 7]


def test_each_example_is_scored_without_its_fold_and_fold_minus_one_is_never_scored():
    names, folds = np.array(list("abcd")), np.array([0, 1, 1, -1])

    def predict(train, test):
        return np.full(test.sum(), "".join(names[train])), np.full((test.sum(), 2), train.sum())

    seen, counts = holdout.held_out(predict, holdout.splits(folds))
    assert seen[:3].tolist() == ["bcd", "ad", "ad"]
    np.testing.assert_array_equal(counts[:, 1], [3, 2, 2, np.nan])
