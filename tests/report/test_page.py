import anndata as ad
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import scdc
from scdc._cli import run
from scdc._report.page import Run, write_report
from tests.support import cell_types
from tests.trees import cluster_at, nested_counts, store_tree

ODD = [
    "</script><b id=odd>x</b>",
    '"><img id=odd src=x>',
    "<!--<script>",
    "$title ${data} &amp; \\u003c",
    "β\u2028細胞",
    "__proto__",
]


def with_coordinates(adata):
    adata.obsm["X_dc"] = np.random.default_rng(0).normal(size=(adata.n_obs, 5))
    return adata


def written(adata, folder):
    write_report(adata, Run("title", "scdc cluster", {}), folder / "report.html")
    return folder / "report.html"


@pytest.fixture
def adata():
    return with_coordinates(nested_counts())


def rows(page, where):
    return [row.split("\t") for row in page.locator(f"{where} tbody tr").all_inner_texts()]


def open_node(page, title):
    page.locator("#tree .row", has=page.get_by_text(title, exact=True)).click()


def test_the_tree_opens_node_by_node(adata, tmp_path, visit):
    page = visit(written(adata, tmp_path))
    titles, picture = page.locator("#tree b"), page.locator("canvas").screenshot()
    top = ["All observations", "Branch 0", "Branch 1", f"Cluster {cluster_at(adata, '2')}"]
    assert titles.all_inner_texts() == top
    open_node(page, "Branch 0")
    assert titles.all_inner_texts()[2:4] == ["Branch 0.0", f"Cluster {cluster_at(adata, '0.1')}"]
    assert sorted(row[0] for row in rows(page, "#markers")[:3]) == ["0a", "0b", "0c"]
    assert "4.5 standard deviations" in page.inner_text("#node")
    assert page.locator("canvas").screenshot() != picture

    name = cluster_at(adata, "0.1")
    open_node(page, f"Cluster {name}")
    for against in "siblings", "rest":
        page.select_option("#choose-against", against)
        scdc.tl.dc_markers(adata, against=against, n_genes=3)
        shown, expected = np.array(rows(page, "#markers")[:3]), adata.uns["dc_markers"]
        assert shown[:, 0].tolist() == expected["names"][name].tolist()
        np.testing.assert_allclose(shown[:, 1].astype(float), expected["scores"][name], atol=0.06)
    page.select_option("#choose-column", label="batch")
    counts = adata.obs["batch"][adata.obs["path"] == "0.1"].value_counts()
    assert {row[0]: int(row[1]) for row in rows(page, "#make-up")} == counts.to_dict()
    page.go_back()
    page.locator("#node h2", has_text="Branch 0").wait_for()


def test_the_search_ranks_the_clusters(adata, tmp_path, visit):
    page = visit(written(adata, tmp_path))
    page.fill("#search", " 1.2B ")
    found = rows(page, "#found")
    assert found[0][0] == f"Cluster {cluster_at(adata, '1.2')}"
    shares = (adata.to_df()["1.2b"] > 0).groupby(adata.obs["dc_cluster"], observed=True).mean()
    assert {row[0]: row[2] for row in found} == {
        f"Cluster {g}": f"{s:.0%}" for g, s in shares.items()
    }
    page.press("#search", "Enter")
    assert page.inner_text("#node h2") == found[0][0]
    page.fill("#search", "(absent")
    assert "No feature matches “(absent”" in page.inner_text("#found")


def test_a_taxon_is_found_by_any_rank(adata, tmp_path, visit):
    adata.var["family"] = np.where(adata.var_names.isin(["2a", "2b"]), "Prevotellaceae", None)
    adata.var["genus"] = np.where(adata.var_names == "2a", "Segatella", None)
    page = visit(written(adata, tmp_path))
    page.fill("#search", "prevotellaceae")
    assert sorted(page.locator(".chips button").all_inner_texts()) == [
        "Prevotellaceae (2b)",
        "Segatella (2a)",
    ]
    assert page.inner_text("#found h2").endswith(f"Cluster {cluster_at(adata, '2')}")


def test_b_cells_are_found_by_ms4a1(data, tmp_path, visit):
    source, report = data / "labelled" / "pbmc3k.h5ad", tmp_path / "pbmc.html"
    assert run(["cluster", str(source), "--blocks", "modules", "--report", str(report)]) == 0
    page = visit(report)
    page.fill("#search", "MS4A1")
    page.click("#found h2 button")
    label, _, share, _ = rows(page, "#make-up")[0]
    assert label == "B"
    assert int(share[:-1]) > 95


@pytest.mark.parametrize("width", [1280, 360])
def test_names_stay_text_and_fit_the_page(adata, tmp_path, visit, width):
    names = [*ODD, "x" * 500]
    adata.var_names = [*names, *adata.var_names[7:]]
    adata.obs_names = [*names, *adata.obs_names[7:]]
    adata.obs["dc_cluster"] = adata.obs["dc_cluster"].cat.rename_categories(names)
    adata.obs[ODD[0]] = adata.obs["dc_cluster"].astype(str)
    adata.uns[f"{ODD[0]}_colors"] = ["url(other.png)"] * 7
    odd = " ".join(ODD)
    write_report(adata, Run(odd, odd, {odd: odd}, [odd], [ODD[0]]), tmp_path / "odd.html")
    page = visit(tmp_path / "odd.html", width)
    for where in "h1", "#warnings li", "#about code", "#about dd >> nth=0":
        assert page.text_content(where) == odd
    page.click("#unfold")
    for name in [*ODD, "x" * 299 + "…"]:
        page.fill("#search", name)
        assert page.text_content("#found h2").startswith(f"{name} is highest in")
        open_node(page, f"Cluster {name}")
        assert page.text_content("#make-up tbody td") == name
        assert page.locator("#odd").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_command_reports_what_it_read_and_warned_of(tmp_path, monkeypatch, capsys, visit):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("scdc._cli.source.STREAMED_BYTES", 0)
    adata = cell_types(90)
    adata.X = sparse.diags_array(1.0 * (np.arange(90) > 0)) @ adata.X
    adata.obs["age"] = np.arange(90) / 2
    adata.write_h5ad("my cells.h5ad")
    line = ["cluster", "my cells.h5ad", "--blocks", "modules", "--truth", "label", "-o", "out.csv"]
    assert run([*line, "--report", "out.html"]) == 0
    printed, page = capsys.readouterr(), visit(tmp_path / "out.html")
    assert "cell0" in page.inner_text("#warnings li")
    assert page.inner_text("#warnings li") in printed.err
    for expected in (
        "90 observations by 400 variables, from my cells.h5ad",
        "scdc cluster 'my cells.h5ad' --blocks modules",
        printed.out.splitlines()[-1],
        f"scdc {scdc.__version__}",
        "D'Angelo",
    ):
        assert expected in page.inner_text("#about")
    page.select_option("#choose-column", label="age")
    assert page.locator("#make-up .legend > span").first.inner_text() == "0 to 8.5"
    assert run([*line[:-2], "--report", "out.html"]) == 1
    assert "out.html already exists" in capsys.readouterr().err


def test_one_cluster_on_one_coordinate(tmp_path, visit):
    adata = cell_types(20, types=1)
    adata.obs["dc_cluster"], adata.obsm["X_dc"] = "0", np.zeros((20, 1))
    page = visit(written(adata, tmp_path))
    open_node(page, "Cluster 0")
    assert "Nothing is higher here" in page.inner_text("#markers")


def test_without_scripts_the_clusters_are_listed(adata, tmp_path, browser):
    page = browser.new_page(java_script_enabled=False)
    page.goto(written(adata, tmp_path).as_uri())
    name, path, _, genes = rows(page, "#plain")[-1]
    page.close()
    assert (name, path) == (cluster_at(adata, "2"), "2")
    assert sorted(genes.split(", ")[:3]) == ["2a", "2b", "2c"]


def test_too_many_genes_give_way_and_the_markers_stay(adata, tmp_path, monkeypatch, visit):
    monkeypatch.setattr("scdc._report.genes._MOST_BYTES", 100)
    monkeypatch.setattr("scdc._report.genes._MOST_MARKERS", 3)
    page = visit(written(adata, tmp_path))
    page.fill("#search", "1.1a")
    assert page.inner_text("#found h2").endswith(f"Cluster {cluster_at(adata, '1.1')}")
    page.fill("#search", "common")
    assert "nor are the 60 that differ least" in page.inner_text("#found")


def test_a_million_cells_take_under_10_mb(tmp_path):
    n, p, rng = 1_000_000, 20_000, np.random.default_rng(0)
    columns = np.arange(0, p, p // 4) + rng.integers(0, p // 4, (n, 4))
    counts = sparse.csr_matrix(
        (rng.integers(1, 9, 4 * n, np.int32), columns.ravel(), 4 * np.arange(n + 1)), (n, p)
    )
    obs = pd.DataFrame({f"note{k}": pd.Categorical(rng.integers(0, 200, n)) for k in range(20)})
    adata = with_coordinates(ad.AnnData(counts, obs.set_axis(obs.index.astype(str))))
    paths = np.array([f"{g // 25}.{g // 5 % 5}.{g % 5}" for g in range(200)], object)
    small = store_tree(adata[:200].copy(), paths)
    rows = rng.integers(0, 200, n)
    adata.uns["dc_cluster"] = small.uns["dc_cluster"]
    adata.obs["dc_cluster"] = small.obs["dc_cluster"].array[rows]
    adata.obsm["dc_cluster_tree"] = (
        small.obsm["dc_cluster_tree"].iloc[rows].set_axis(adata.obs_names)
    )
    assert written(adata, tmp_path).stat().st_size < 10_000_000
