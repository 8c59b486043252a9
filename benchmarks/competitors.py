"""The methods that the paper compares with, from SciPy and scikit-learn."""

from collections.abc import Callable

import anndata as ad
import numpy as np
import pandas as pd
from scipy.linalg import eigh
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import SpectralClustering
from sklearn.decomposition import PCA
from sklearn.manifold import TSNE
from sklearn.metrics import silhouette_score

import scdc


def compress(counts: np.ndarray, q: int, blocks: str = "variance") -> np.ndarray:
    return scdc.DataCompression(q, blocks=blocks).fit_transform(counts)


def pca(counts: np.ndarray) -> np.ndarray:
    return PCA(0.8, svd_solver="full").fit_transform(counts)


def mds(counts: np.ndarray) -> np.ndarray:
    """Classical scaling of Bray–Curtis dissimilarities, or of Hamming distances for binary data."""
    squares = (
        squareform(np.nan_to_num(pdist(counts, "hamming" if counts.max() <= 1 else "braycurtis")))
        ** 2
    )
    centred = squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean()
    values, vectors = eigh(-centred / 2, subset_by_index=(len(counts) - 2, len(counts) - 1))
    return (vectors * np.sqrt(values))[:, ::-1]


def tsne(counts: np.ndarray) -> np.ndarray:
    # Rtsne's default perplexity is 30, and it allows at most a third of the rows.
    return TSNE(2, perplexity=min(30, (len(counts) - 1) // 3), random_state=0).fit_transform(counts)


REDUCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "DC(2)": lambda counts: compress(counts, 2),
    "DC(5)": lambda counts: compress(counts, 5),
    "MDS": mds,
    "PCA": pca,
    "t-SNE": tsne,
}


def cluster(points: np.ndarray, method: str) -> np.ndarray:
    adata = ad.AnnData(
        obs=pd.DataFrame(index=np.arange(len(points)).astype(str)), obsm={"X_dc": points}
    )
    scdc.tl.dc_cluster(adata, method=method)
    return adata.obs["dc_cluster"].cat.codes.to_numpy()


def spectral(counts: np.ndarray) -> np.ndarray:
    """A Gaussian kernel as wide as the median distance, with G by the silhouette."""
    distances = squareform(pdist(counts))
    affinity = np.exp(-((distances / np.median(distances)) ** 2))
    fits = (
        SpectralClustering(g, affinity="precomputed", n_init=3, random_state=0).fit_predict(
            affinity
        )
        for g in range(2, 11)
    )
    return max(fits, key=lambda labels: silhouette_score(distances, labels, metric="precomputed"))
