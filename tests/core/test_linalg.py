import numpy as np
import pytest

from fircar import linalg


def packed(matrix):
    return tuple(matrix[np.triu_indices(3)].tolist())


def positive(seed, size):
    root = np.random.default_rng(seed).normal(size=(size + 2, size))
    return root.T @ root


@pytest.mark.parametrize("seed", range(10))
def test_inverses_agree_with_numpy(seed):
    small = positive(seed, 3)
    inverse, determinant = linalg.invert3(packed(small))
    assert inverse == pytest.approx(packed(np.linalg.inv(small)))
    assert determinant == pytest.approx(np.linalg.det(small))


@pytest.mark.parametrize("matrix", [np.zeros((3, 3)), np.ones((3, 3)), np.diag([1, -1, -1]), np.full((3, 3), np.nan)])
def test_what_is_not_positive_definite_has_no_inverse(matrix):
    assert linalg.invert3(packed(matrix)) is None


def test_rotating_a_covariance():
    matrix, axes = positive(0, 3), np.linalg.qr(positive(1, 3))[0]
    assert linalg.rotate3(packed(matrix), axes.tolist()) == pytest.approx(packed(axes @ matrix @ axes.T))
