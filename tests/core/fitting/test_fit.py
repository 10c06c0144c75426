import numpy as np
import pytest

from fircar.differencing.links import Link
from fircar.fitting.fit import Row, fit_position, fit_without_outliers
from fircar.fitting.one_clock import least_squares


def random_rows(seed, count=11):
    rng, rows = np.random.default_rng(seed), []
    for index in range(count):
        link, root = Link(100 * (index % 2) + index + 1), rng.normal(size=(2, 3))
        link.slope, covariance = tuple(rng.normal(size=3)), root @ root.T + 0.1 * np.eye(2)
        values = (root @ rng.normal(size=3) + 50 * link.system).tolist()
        if index > 6:
            values[index % 3 % 2] = None
        rows.append(Row(link, *values, tuple(covariance[np.triu_indices(2)])))
    return rows


def by_double_differences(rows):
    """The textbook way: a reference satellite for each system and band, and the full covariance."""
    cells = [(row, band) for row in rows for band in (0, 1) if (row.upper_m, row.lower_m)[band] is not None]
    covariance = np.array([[a.covariance[i + j] * (a is b) for b, j in cells] for a, i in cells])
    groups = [(row.group, band) for row, band in cells]
    identity = np.eye(len(cells))
    operator = np.array([identity[k] - identity[groups.index(g)] for k, g in enumerate(groups) if groups.index(g) != k])
    design = operator @ [row.link.slope for row, _ in cells]
    values = operator @ [(row.upper_m, row.lower_m)[band] for row, band in cells]
    weight = np.linalg.inv(operator @ covariance @ operator.T)
    spread = np.linalg.inv(design.T @ weight @ design)
    position = spread @ design.T @ weight @ values
    return position, spread, (values - design @ position) @ weight @ (values - design @ position)


@pytest.mark.parametrize("seed", range(20))
def test_free_clocks_equal_correlated_double_differences(seed):
    rows = random_rows(seed)
    fit, (position, covariance, misfit) = fit_position(rows), by_double_differences(rows)
    assert fit.position == pytest.approx(position)
    assert fit.covariance == pytest.approx(covariance[np.triu_indices(3)])
    assert fit.misfit == pytest.approx(misfit)


@pytest.mark.parametrize("seed", range(20))
def test_the_worst_row_is_the_one_whose_removal_helps_most(seed):
    rows = random_rows(seed, 10)
    fit = fit_position(rows)
    gains = [fit.misfit - fit_position([row for row in rows if row is not left]).misfit for left in rows]
    assert fit.worst()[0] == pytest.approx(max(gains), rel=0.05)


def test_an_outlier_is_dropped():
    rows = random_rows(0)
    rows[3].upper_m += 40
    assert fit_without_outliers(rows, None, 20, 3).rows == rows[:3] + rows[4:]


def test_too_few_satellites_give_no_position():
    assert fit_position(random_rows(0, 4)) is None


@pytest.mark.parametrize("seed", range(5))
def test_the_short_way_for_one_clock_gives_the_same(seed):
    rows = [Row(row.link, row.upper_m, None, row.covariance) for row in random_rows(seed, 14)[:7]]
    for row in rows:
        row.group = 0
    (position, covariance), residuals = least_squares([(r.link.slope, r.upper_m, r.covariance[0]) for r in rows])
    fit = fit_position(rows)
    assert (*position, *covariance) == pytest.approx((*fit.position, *fit.covariance))
    assert residuals == pytest.approx([fit.residuals(row)[0] for row in rows])
