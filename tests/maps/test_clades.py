import pickle

import anndata as ad
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist
from scipy.stats import poisson
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score as ari

import scdc
from scdc._passes.clade_sums import CladeSums
from scdc._phylogeny.newick import parse_newick
from scdc._storage.compression import Compression
from tests.phylogeny.communities import hosts, random_newick
from tests.support import agreement, reloaded, untidy


def by_clades(adata, phylogeny="tree", **options):
    scdc.tl.dc_compress(adata, phylogeny=phylogeny, **options)
    scdc.tl.dc_cluster(adata)
    return adata


def with_matrix(adata, matrix):
    return ad.AnnData(matrix, obs=adata.obs[["label"]], var=adata.var[[]], uns=adata.uns.copy())


@pytest.fixture(scope="module")
def fitted():
    return by_clades(hosts())


def test_lifted_values_follow_their_definition():
    rng = np.random.default_rng(0)
    tree, names = parse_newick(random_newick(range(30), rng))
    tips = np.append(rng.permutation(list(names)), -1)
    counts = rng.poisson(rng.gamma(0.3, 300, (6, 31))) * (np.arange(6) != 2)[:, None]
    holds = (tree.firsts <= tips[:, None]) & (tips[:, None] <= np.arange(len(tree)))
    sums = counts @ holds
    drawn = 100 / 4 ** np.arange(4) / sums[:, -1:, None].clip(100)
    expected = (1 - (1 - drawn) ** sums[..., None]).sum(axis=2) * tree.lengths
    lifted = CladeSums(tips, tree.parents, tree.lengths, 100.0).lift(sparse.csr_array(counts))
    np.testing.assert_allclose(lifted.toarray(), expected, rtol=1e-6)
    assert lifted.has_canonical_format
    assert lifted.dtype == np.float32


def test_a_rare_clade_has_the_same_expected_value_at_any_depth():
    sums = CladeSums(np.arange(2), np.array([2, 2, 3]), np.ones(3), 1000.0)

    def expected(depth):
        reads = np.arange(200)
        values = sums.lift(sparse.csr_array(np.column_stack([reads, depth - reads])))
        return poisson.pmf(reads, depth * 5e-4) @ values.toarray()[:, 0]

    assert expected(1100) == pytest.approx(expected(50_000), rel=1e-5)


@pytest.mark.parametrize("n", [40, 150])
def test_coordinates_are_principal_components(n):
    adata = hosts(n)
    scdc.tl.dc_compress(adata, phylogeny="tree")
    own = pickle.loads(pickle.dumps(Compression.read(adata, "X_dc").restore()))
    lifted = own.space().features(sparse.csr_array(adata.X))
    assert lifted.shape[1] == own.n_features
    pca = PCA(11, svd_solver="full").fit(lifted.toarray())
    shrunk = np.sqrt(1 - pca.explained_variance_[10] / pca.explained_variance_[:10])
    expected = pca.transform(lifted.toarray())[:, :10] * shrunk
    np.testing.assert_allclose(
        pdist(adata.obsm["X_dc"]), pdist(expected), atol=0.01 if n < 64 else 0.1
    )


@pytest.mark.parametrize("phylogeny", ["tree", "taxonomy"])
def test_groups_that_differ_only_in_abundance_are_found(phylogeny):
    assert agreement(by_clades(hosts(), phylogeny)) == 1


@pytest.mark.parametrize("fold", [1, 8])
def test_thinning_makes_no_clusters(fold):
    adata = hosts(80, fold=fold, depth=300)
    kept = np.where(np.arange(80) < 40, 1 / 3, 1)[:, None]
    adata.X = np.random.default_rng(0).binomial(adata.X.toarray(), kept)
    truth = adata.obs["label"] if fold > 1 else np.zeros(80)
    assert ari(truth, by_clades(adata).obs["dc_cluster"]) == 1


@pytest.mark.usefixtures("small_tiles")
def test_storage_makes_no_difference(fitted, array_type):
    adata = by_clades(with_matrix(fitted, array_type(fitted.X.toarray())), n_jobs=3)
    np.testing.assert_array_equal(adata.obsm["X_dc"], fitted.obsm["X_dc"])


@pytest.mark.parametrize("form", ["unsorted", "repeated", "zeros", "backed", "dask"])
def test_untidy_and_streamed_matrices(fitted, form, tmp_path):
    if form == "backed":
        with_matrix(fitted, fitted.X.tocsc()).write_h5ad(tmp_path / "in.h5ad")
        adata = ad.read_h5ad(tmp_path / "in.h5ad", backed="r")
    elif form == "dask":
        lazy = pytest.importorskip("dask.array").from_array(fitted.X.toarray(), (15, 100))
        adata = with_matrix(fitted, lazy)
    else:
        adata = with_matrix(fitted, untidy(fitted.X, form))
    np.testing.assert_array_equal(by_clades(adata).obsm["X_dc"], fitted.obsm["X_dc"])


def test_proportions_give_the_same_clusters(fitted):
    counts = fitted.X.toarray()
    assert agreement(by_clades(with_matrix(fitted, counts / counts.sum(1, keepdims=True)))) == 1


@pytest.mark.parametrize("kind", ["h5ad", "zarr"])
@pytest.mark.filterwarnings("ignore:.*[Zz]arr")
def test_a_saved_map_projects_variables_in_any_order(fitted, tmp_path, kind):
    reference = reloaded(fitted.copy(), tmp_path, kind)
    new = hosts()[5:20, ::-1].copy()
    scdc.tl.dc_project(new, reference)
    np.testing.assert_array_equal(new.obsm["X_dc"], fitted.obsm["X_dc"][5:20])
    assert list(new.obs["dc_cluster"]) == list(fitted.obs["dc_cluster"][5:20])
    pd.testing.assert_frame_equal(scdc.get.blocks(new, 3), scdc.get.blocks(fitted, 3))


def test_the_clades_that_differ_are_named(fitted):
    top = scdc.get.blocks(fitted, 5).query("block == 0")
    assert sorted(top["variable"].str.split().str[0]) == ["G0", "G1", "G2", "G3", "G4"]
    assert top["variable"].str.fullmatch(r"G\d \(otu_\d+ \+ 11\)").all()
    ax = scdc.pl.blocks(fitted, show=False)
    assert set(top["variable"][:4]) < {label.get_text() for label in ax.get_yticklabels()[:8]}
    plt.close(ax.figure)

    bare = by_clades(with_matrix(fitted, fitted.X))
    first, second, rest = scdc.get.blocks(bare, 1)["variable"][0].replace(" +", ",").split(", ")
    shares = pd.Series((bare.X / bare.X.sum(axis=1)).sum(axis=0).A1, bare.var_names)
    genus = shares[fitted.var["genus"] == fitted.var.loc[first, "genus"]]
    assert [first, second, rest] == [*genus.nlargest(2).index, "10"]


def test_extra_tips_and_blanks_for_underscores_change_nothing(fitted, tmp_path):
    text = f"({fitted.uns['tree'][:-1]}:0.3,(x:1,y:1):2);".replace("otu_3:", "'otu 3':")
    (tmp_path / "tree.nwk").write_text(text)
    for source in text, tmp_path / "tree.nwk":
        np.testing.assert_array_equal(by_clades(hosts(), source).obsm["X_dc"], fitted.obsm["X_dc"])


def test_features_outside_the_tree_are_as_if_masked():
    adata = hosts()
    masked = by_clades(hosts(), mask_var=adata.var_names != "otu_7")
    with pytest.warns(UserWarning, match="1 of the 360 features.*'otu_7'"):
        by_clades(adata, adata.uns["tree"].replace("otu_7:", "other:"))
    np.testing.assert_array_equal(adata.obsm["X_dc"], masked.obsm["X_dc"])
    assert adata.var.loc["otu_7", "dc_block"] == -1


def test_negative_and_missing_lengths():
    tree = hosts().uns["tree"]
    zero = by_clades(hosts(), tree.replace(":0.002", ":0", 50)).obsm["X_dc"]
    for odd in ":-0.01", "":
        adata = by_clades(hosts(), tree.replace(":0.002", odd, 50))
        np.testing.assert_array_equal(adata.obsm["X_dc"], zero)
    with pytest.warns(UserWarning, match="no branch lengths"):
        assert agreement(by_clades(hosts(), tree.replace(":0.002", "").replace(":0.1", ""))) == 1


def test_a_ladder_100_000_deep():
    p, rng = 100_000, np.random.default_rng(0)
    text = "(" * (p - 1) + "0:1" + "".join(f",{j}:0.001):0.001" for j in range(1, p)) + ";"
    labels = np.arange(20) % 2
    columns = rng.integers(p // 2, size=(20, 50)) + labels[:, None] * p // 2
    counts = sparse.csr_matrix(
        (np.ones(1000), (np.arange(20).repeat(50), columns.ravel())), (20, p)
    )
    adata = ad.AnnData(counts)
    scdc.tl.dc_compress(adata, phylogeny=text)
    assert ari(labels, adata.obsm["X_dc"][:, 0] > 0) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phylogeny": "(a:1,b:1,otu_0:1);"}, "Only 1 of the 360.*'otu_1'.*tree has 'a'"),
        ({"phylogeny": "(otu_0:1,otu_0:1);"}, "same name: 'otu_0'"),
        ({"phylogeny": "tre"}, "no phylogeny file 'tre'.*'tree'"),
        ({"phylogeny": "dc"}, "not Newick text"),
        ({"phylogeny": "taxonomy"}, "needs columns of var"),
        ({"phylogeny": "tree", "q": 45}, "only 39 directions"),
        ({"phylogeny": "tree", "blocks": "variance"}, "phylogeny is for clades"),
        ({"phylogeny": "tree", "normalize": False}, "Drop normalize"),
    ],
)
def test_errors_name_the_cause(fitted, options, message):
    with pytest.raises((ValueError, FileNotFoundError), match=message):
        scdc.tl.dc_compress(with_matrix(fitted, fitted.X), **options)


def test_empty_rows_are_named():
    adata = hosts()
    adata.X = adata.X.toarray() * (np.arange(40) != 3)[:, None]
    with pytest.warns(UserWarning, match="1 observations have no counts.*'host3'"):
        by_clades(adata)


def test_identical_rows_are_refused(fitted):
    with pytest.raises(ValueError, match="same clades in the same shares"):
        by_clades(with_matrix(fitted, fitted.X[[0] * 40]))


def test_published_studies(data):
    schnorr = scdc.datasets.schnorr()
    habitats = ad.read_h5ad(data / "labelled" / "micro_global_patterns.h5ad")
    assert agreement(by_clades(schnorr, "phylogeny")) == 1
    # Unweighted UniFrac with k-means reaches 0.91.
    assert agreement(by_clades(habitats, data / "phylogenies" / "global_patterns.nwk")) > 0.91
    from_file = by_clades(schnorr.copy(), data / "phylogenies" / "schnorr.nwk")
    np.testing.assert_allclose(from_file.obsm["X_dc"], schnorr.obsm["X_dc"], atol=1e-5)
