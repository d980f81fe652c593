"""scikit-learn's base classes where it is installed, and the little that is needed of them where it is not."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any

import numpy as np

from ._frames import Table, is_table
from ._numbers import is_sparse, numbers
from ._records import Array

if TYPE_CHECKING:
    from typing_extensions import Self


class _PlainClusterer:
    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: Any) -> Self:
        if unknown := sorted(params.keys() - self.get_params().keys()):
            raise ValueError(f"{type(self).__name__} has no parameter {unknown[0]!r}")
        vars(self).update(params)
        return self

    def _points(self, X: Any, reset: bool) -> Array:
        """X as a matrix of floats. With `reset` its columns are noted, and otherwise compared with those noted."""
        if not reset and not hasattr(self, "cluster_centers_"):
            raise ValueError(f"this {type(self).__name__} is not fitted yet")
        if is_sparse(X):
            raise TypeError("X is sparse, but dense data is required")
        points = numbers(X, "X")
        if points.ndim != 2 or 0 in points.shape:
            raise ValueError(f"X has shape {points.shape}, but must be points x features")
        if not np.isfinite(points).all():
            raise ValueError(f"X{np.argwhere(~np.isfinite(points))[0].tolist()} is not finite")
        names = Table(X).headers if is_table(X) else None
        if reset:
            self.n_features_in_, self._columns = points.shape[1], names
        if points.shape[1] != self.n_features_in_ or (names and self._columns and names != self._columns):
            raise ValueError(
                f"X does not have the {self.n_features_in_} features that it was fitted on, in their order"
            )
        return points if points.dtype.kind == "f" else points.astype(np.float64)


if TYPE_CHECKING:
    Clusterer = _PlainClusterer
else:
    try:
        from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
        from sklearn.utils.validation import check_is_fitted, validate_data
    except ImportError:
        Clusterer = _PlainClusterer
    else:

        class Clusterer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator):
            def _points(self, X, reset):
                if not reset:
                    check_is_fitted(self, "cluster_centers_")
                return validate_data(self, X, reset=reset, dtype=[np.float64, np.float32])
