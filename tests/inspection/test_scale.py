import pickle

import anndata as ad
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import scdc
from scdc._inspection.inspection import inspect
from scdc._storage.compression import Compression
from tests.inspection.matrices import (
    NORMALISATIONS,
    blurred,
    counts_of,
    holding,
    modules,
    said,
    shares,
    taken_for,
    with_features,
)
from tests.support import agreement, cell_types, reloaded, typed

CELLS = cell_types(120, depth=(200, 900))
COUNTS = counts_of(CELLS)


@pytest.mark.parametrize("name", NORMALISATIONS)
def test_the_counts_come_back_after_variables_were_dropped(name):
    stored = sparse.csr_array(NORMALISATIONS[name](COUNTS)[:, ::2].astype(np.float32))
    before = stored.data.copy()
    reading = pickle.loads(pickle.dumps(inspect(stored).reading))
    np.testing.assert_array_equal(reading.as_counts(stored).toarray(), COUNTS[:, ::2])
    np.testing.assert_array_equal(stored.data, before)


def test_plain_counts_are_not_touched_or_announced(capsys):
    rows = sparse.csr_array(CELLS.X)
    assert inspect(rows).reading.as_counts(rows) is rows
    assert taken_for(modules(CELLS.copy())) == "counts"
    assert said(capsys) == []


@settings(max_examples=15)
@given(
    seed=st.integers(0, 99),
    total=st.sampled_from([1, 100, 1e3, 1e4, 1e5, 1e6]),
    base=st.sampled_from([None, np.e, 2, 10, 5]),
    least_cells=st.sampled_from([0, 20]),
)
def test_any_usual_normalisation_gives_the_clusters_of_the_counts(seed, total, base, least_cells):
    cells = cell_types(90, depth=(200, 2000), seed=seed)
    counts = counts_of(cells)
    values = shares(counts, total)
    values = values if base is None else np.log1p(values) / np.log(base)
    kept = (counts > 0).sum(0) >= least_cells
    plain, normalised = (typed(holding(cells[:, kept], each[:, kept])) for each in (counts, values))
    assert adjusted_rand_score(plain.obs["dc_cluster"], normalised.obs["dc_cluster"]) > 0.95
    assert normalised.uns["dc"]["target_sum"] == pytest.approx(plain.uns["dc"]["target_sum"], 0.02)


@pytest.mark.usefixtures("small_tiles")
@pytest.mark.parametrize("name", ["log2 per million", "counts joined to logarithms"])
def test_logarithms_in_any_storage(array_type, name, capsys):
    adata = modules(ad.AnnData(array_type(NORMALISATIONS[name](COUNTS[:45]).astype(np.float32))))
    (line,) = said(capsys)
    assert "logarithms" in line
    expected = modules(ad.AnnData(COUNTS[:45]))
    np.testing.assert_allclose(adata.obsm["X_dc"], expected.obsm["X_dc"], atol=1e-5)


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        (np.minimum(blurred(COUNTS), 20.5), "fractional counts"),
        (np.minimum(blurred(COUNTS), 20.5).round(2), "fractional counts"),
        (30 * blurred(COUNTS), "fractional counts"),
        (shares(blurred(COUNTS), 1e6)[:, :350], "normalised"),
        (shares(COUNTS, 1e6).round(), "normalised"),
        (np.log2(1 + shares(blurred(COUNTS), 1e6)), "transformed"),
        (np.log1p(shares(COUNTS, 1e4)).round(2), "transformed"),
    ],
)
def test_values_without_exact_steps(values, scale):
    adata = typed(ad.AnnData(values, obs=CELLS.obs.copy()))
    assert taken_for(adata) == scale
    assert 0 < adata.uns["dc"]["target_sum"] < max(2000, values.sum(1).max() * ("frac" in scale))
    assert agreement(adata) > 0.9


def test_doubt_is_a_warning_that_normalize_settles():
    adata = holding(CELLS, np.log1p(blurred(COUNTS)))
    with pytest.warns(UserWarning, match="normalize=True.*normalize=False"):
        modules(adata)
    assert not adata.uns["dc"]["input"]["is_clear"]
    assert modules(adata, normalize=False).uns["dc"]["target_sum"] == 0
    total = modules(adata, normalize=True).uns["dc"]["target_sum"]
    assert total == pytest.approx(np.median(counts_of(adata).sum(1)))
    with pytest.warns(UserWarning, match="normalize=True"):
        scdc.DataCompression(blocks="modules").fit(adata.X)
    told = scdc.DataCompression(blocks="modules", normalize=True).fit(adata.X)
    assert told.input_["scale"] == "fractional counts"


def test_files_that_were_normalised_in_different_ways():
    first, second = (NORMALISATIONS[name](COUNTS) for name in ("per million", "log1p per 10,000"))
    with pytest.warns(UserWarning, match="different ways"):
        modules(holding(CELLS, np.vstack([first[:70], second[70:]])))


def test_the_papers_blocks_name_the_scale():
    adata = holding(CELLS, shares(COUNTS, 1e6))
    with pytest.warns(UserWarning, match="taken for normalised counts"):
        scdc.tl.dc_compress(adata)
    with pytest.raises(ValueError, match="these are counts"):
        scdc.tl.dc_project(CELLS.copy(), adata)


@pytest.mark.parametrize("query", ["counts", "per million", "log2 per million"])
@pytest.mark.parametrize("reference", ["counts", "log1p per 10,000"])
def test_a_query_is_brought_to_the_references_scale(reference, query):
    old, new = (
        holding(CELLS, NORMALISATIONS.get(name, np.copy)(COUNTS)) for name in (reference, query)
    )
    scdc.tl.dc_project(new, modules(old))
    np.testing.assert_allclose(new.obsm["X_dc"], old.obsm["X_dc"], atol=1e-5)


@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("counts", [COUNTS, blurred(COUNTS)])
def test_a_query_is_read_as_the_user_had_the_reference_read(normalize, counts):
    reference = modules(holding(CELLS, np.log1p(shares(counts, 1e4))), normalize=normalize)
    query = scdc.tl.dc_project(reference[:30], reference, copy=True)
    np.testing.assert_array_equal(query.obsm["X_dc"], reference.obsm["X_dc"][:30])


@pytest.mark.parametrize("chunks", [(50, 400), (50, 150)])
def test_logarithms_out_of_memory(tmp_path, chunks):
    array = pytest.importorskip("dask.array")
    logged = holding(CELLS, NORMALISATIONS["log1p per 10,000"](COUNTS))
    logged.write_h5ad(tmp_path / "logged.h5ad")
    backed = ad.read_h5ad(tmp_path / "logged.h5ad", backed="r")
    lazy = ad.AnnData(array.from_array(logged.X.toarray(), chunks))
    expected = modules(logged).obsm["X_dc"]
    for adata in backed, lazy:
        np.testing.assert_array_equal(modules(adata).obsm["X_dc"], expected)
        with pytest.warns(UserWarning, match="natural logarithms"):
            modules(adata, blocks="variance")
    backed.file.close()


def test_values_used_as_they_are_need_a_query_like_them():
    reference = modules(holding(CELLS, np.log1p(shares(COUNTS, 1e4))), normalize=False)
    for values in shares(COUNTS, 1e4), np.log2(1 + shares(COUNTS, 1e4)):
        with pytest.raises(ValueError, match="Normalise them as the reference was"):
            scdc.tl.dc_project(holding(CELLS, values), reference)
    with pytest.warns(UserWarning, match="same total"):
        scdc.tl.dc_project(holding(CELLS, np.log1p(shares(COUNTS, 1e6))), reference)
    scdc.tl.dc_project(holding(CELLS, np.log1p(shares(COUNTS, 1e4)))[:1].copy(), reference)


@pytest.mark.parametrize("kind", ["h5ad", "zarr"])
@pytest.mark.filterwarnings("ignore:.*[Zz]arr")
def test_the_reading_comes_back_from_a_file(tmp_path, kind):
    adata = with_features(holding(CELLS, np.log2(1 + shares(COUNTS, 1e4))), ["CD3"], "Peaks")
    compression = Compression.read(reloaded(modules(adata), tmp_path, kind), "X_dc")
    rows, expected = sparse.csr_array(adata.X), np.column_stack([COUNTS, np.zeros(120)])
    restored = compression.restore()
    for reading in compression.reading(), restored.space().reading, restored.apply(rows)[1].reading:
        np.testing.assert_array_equal(reading.as_counts(rows).toarray(), expected)
