"""A fitted mixture, and what it says of any rows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scdc._base.arrays import Array
from scdc._base.threads import map_in_order, serial_blas
from scdc._clustering.mixture.e_step import in_batches, posterior, workspace
from scdc._clustering.mixture.linalg import cholesky, invert_lower

_ROWS_AT_ONCE = 1 << 13


@dataclass(frozen=True)
class Mixture:
    """Weights (G), means (G × d) and covariances (G × d × d)."""

    weights: Array
    means: Array
    covariances: Array

    def reordered(self, order: NDArray[np.intp]) -> "Mixture":
        return Mixture(self.weights[order], self.means[order], self.covariances[order])

    def posterior(self, points: Array) -> tuple[Array, Array]:
        """Give each row's probability of each cluster (n × G) and its log-density (n)."""
        n_clusters, d = self.means.shape
        whiteners, lower = np.zeros((n_clusters, d, d)), np.zeros((d, d))
        offsets = np.log(self.weights) - d / 2 * np.log(2 * np.pi)
        for g, covariance in enumerate(self.covariances):
            offsets[g] -= cholesky(np.array(covariance, order="C"), lower) / 2
            invert_lower(lower, whiteners[g])
        means, is_shared = np.array(self.means, order="C"), bool((whiteners == whiteners[0]).all())
        if is_shared:
            # Whitening the rows once leaves only distances to each cluster.
            points, means = (
                (points - means[0]) @ whiteners[0].T,
                (means - means[0]) @ whiteners[0].T,
            )
            whiteners[:] = np.eye(d)
        batches, row_weights = in_batches(points)
        shares, log_density = np.empty((len(points), n_clusters)), np.empty(len(points))
        room = workspace(n_clusters, batches)
        posterior(
            batches, row_weights, means, whiteners, is_shared, offsets, room, shares, log_density
        )
        return shares, log_density

    @serial_blas
    def assign(self, points: Array) -> tuple[NDArray[np.intp], Array]:
        """Give each row's likeliest cluster, and the probability that it is another."""

        def assign_some(start: int) -> tuple[NDArray[np.intp], Array]:
            shares, _ = self.posterior(points[start : start + _ROWS_AT_ONCE])
            return shares.argmax(axis=1), 1 - shares.max(axis=1)

        parts = list(map_in_order(assign_some, range(0, len(points), _ROWS_AT_ONCE)))
        return np.concatenate([part[0] for part in parts]), np.concatenate(
            [part[1] for part in parts]
        )
