import numpy as np
import pandas as pd
import pytest
from badmm.cluster import BalancedKMeans
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import KMeans
from sklearn.utils.estimator_checks import parametrize_with_checks

RANDOM = np.random.default_rng(0)
POINTS = np.concatenate([RANDOM.normal(0, 1, (240, 3)), RANDOM.normal(6, 1, (60, 3))])
WEIGHTS = RANDOM.uniform(0.5, 3, 300)
REPEATS = "as in KMeans, the random start differs; and copies of a point may part, where a heavy point cannot"


@parametrize_with_checks(
    [BalancedKMeans(2, size_min=0, max_iter=5)],
    expected_failed_checks=lambda _: {"check_sample_weight_equivalence_on_dense_data": REPEATS},
)
def test_scikit_learns_conventions(estimator, check):
    check(estimator)


def test_sizes_are_equal_by_default_and_the_labels_are_the_best_for_the_centres():
    model = BalancedKMeans(6, random_state=0, tol=0).fit(POINTS)
    assert np.bincount(model.labels_).tolist() == [50] * 6
    seats = np.repeat(model.transform(POINTS) ** 2, 50, axis=1)
    assert model.inertia_ == pytest.approx(seats[linear_sum_assignment(seats)].sum())
    np.testing.assert_allclose(model.cluster_centers_, [POINTS[model.labels_ == n].mean(0) for n in range(6)])
    assert (model.predict(POINTS) != model.labels_).sum() < 12


def test_without_limits_it_is_k_means():
    model = BalancedKMeans(5, size_min=0, init=POINTS[:5], tol=0).fit(POINTS, sample_weight=WEIGHTS)
    plain = KMeans(5, init=POINTS[:5], tol=0).fit(POINTS, sample_weight=WEIGHTS)
    assert model.inertia_ == pytest.approx(plain.inertia_)


def test_each_cluster_may_have_limits_of_its_own():
    sizes = np.bincount(BalancedKMeans(3, [10, 89.5, 10], [20.5, 300, 100], init="random").fit_predict(POINTS))
    assert 10 <= sizes[0] <= 20
    assert sizes[1] >= 90
    assert 10 <= sizes[2] <= 100


@pytest.mark.parametrize("limits", [(None, None), (125, 140)])
def test_weights_count_as_size_and_inertia(limits):
    weights = pd.Series(WEIGHTS, np.arange(300)[::-1])
    model = BalancedKMeans(4, *limits, random_state=0, max_iter=4).fit(pd.DataFrame(POINTS), sample_weight=weights)
    sizes = np.bincount(model.labels_, WEIGHTS)
    low, high = limits if limits[0] else WEIGHTS.sum() / 4 + np.array([-3, 3])
    assert low <= sizes.min() <= sizes.max() <= high
    assert model.inertia_ == pytest.approx(((POINTS - model.cluster_centers_[model.labels_]) ** 2).sum(1) @ WEIGHTS)


@pytest.mark.parametrize("index", [np.arange(300)[::-1], np.arange(300) % 7, np.arange(300).astype(str)])
def test_weights_go_by_position_whatever_the_labels(index):
    points, weights = pd.DataFrame(POINTS, index), pd.Series(WEIGHTS)
    model, plain = (kind(1).fit(points, sample_weight=weights) for kind in (BalancedKMeans, KMeans))
    np.testing.assert_allclose(model.cluster_centers_[0], np.average(POINTS, 0, WEIGHTS))
    assert model.score(points, sample_weight=weights) == pytest.approx(plain.score(points, sample_weight=weights))


@pytest.mark.parametrize(("n_init", "starts"), [("auto", 10), (3, 3)])
def test_a_function_gives_each_start(n_init, starts):
    drawn = []

    def init(X, n_clusters, random_state):
        drawn.append(tuple(random_state.permutation(len(X))[:n_clusters]))
        return X[list(drawn[-1])]

    model = BalancedKMeans(3, init=init, n_init=n_init, max_iter=2, random_state=0).fit(POINTS)
    assert len(set(drawn)) == starts
    each = [BalancedKMeans(3, init=POINTS[list(rows)], max_iter=2).fit(POINTS).inertia_ for rows in drawn]
    assert model.inertia_ == min(each)


@pytest.mark.parametrize(("init", "starts"), [("k-means++", 1), ("random", 10)])
def test_auto_makes_as_many_starts_as_in_k_means(init, starts):
    auto, counted = (BalancedKMeans(5, init=init, n_init=n, max_iter=1, random_state=0) for n in ("auto", starts))
    assert auto.fit(POINTS).inertia_ == counted.fit(POINTS).inertia_


def test_without_a_random_state_it_follows_numpys_seed():
    def inertia(seed):
        np.random.seed(seed)
        return BalancedKMeans(6, max_iter=1).fit(POINTS).inertia_

    assert inertia(1) == inertia(1) != inertia(2)


def test_identical_points():
    assert sorted(np.bincount(BalancedKMeans(3).fit_predict(np.ones((10, 2))))) == [3, 3, 4]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"size_max": 10}, "no clusters within size_min and size_max"),
        ({"size_min": 5, "size_max": 4}, "cluster 0 has size_min 5 and size_max 4"),
        ({"init": POINTS[:2]}, r"init has shape \(2, 3\)"),
        ({"init": lambda X, n_clusters, random_state: X[:2]}, r"init has shape \(2, 3\)"),
        ({"n_init": "many"}, "must be 'auto' or an integer"),
        ({"n_clusters": 301}, "n_samples=300"),
    ],
)
def test_what_cannot_be_met_is_an_error(keywords, message):
    with pytest.raises(ValueError, match=message):
        BalancedKMeans(**keywords).fit(POINTS)
