import io

import numpy as np
import pandas as pd
import pytest

from scdc._phylogeny.naming import Names
from scdc._phylogeny.newick import newick_of_edges, parse_newick
from scdc._phylogeny.taxonomy import taxonomy_tree
from tests.phylogeny.communities import random_newick


def branches(tree, names):
    """List each node as its tips' names and its length."""
    return [
        (sorted(names[j] for j in range(first, node + 1) if j in names), tree.lengths[node])
        for node, first in enumerate(tree.firsts)
    ]


def by_scikit_bio(text):
    skbio = pytest.importorskip("skbio")
    return skbio.TreeNode.read(io.StringIO(text), format="newick", convert_underscores=False)


def its_branches(tree):
    return [
        (
            sorted(tip.name for tip in node.tips(include_self=True) if tip.name),
            np.nan if node.length is None else node.length,
        )
        for node in tree.postorder()
    ]


@pytest.mark.parametrize(
    "text",
    [
        "((a_1:1,'b 2':2e-3)0.95:1,'it''s (a), b:c;[d]':-0.5)root:0;",
        "[&R] (a[&&NHX:S=x]:1,b:2[note],c:3,(d,e)'95:g__X; s__y':4);",
        "(\n  a : 1 ,\r\n\t(b:1,\n c:2) 100/98 : 3\n) ;\n",
        "(((a:1):2,(,b)),c);",
        *(random_newick(range(40), np.random.default_rng(seed)) for seed in range(3)),
    ],
    ids=range(7),
)
def test_parsed_as_by_scikit_bio(text):
    np.testing.assert_equal(branches(*parse_newick(text)), its_branches(by_scikit_bio(text)))


def test_a_published_tree_is_parsed_as_by_scikit_bio(data):
    text = (data / "phylogenies" / "schnorr.nwk").read_text()
    (tree, names), nodes = parse_newick(text), list(by_scikit_bio(text).postorder())
    places = {id(node): j for j, node in enumerate(nodes)}
    assert tree.parents[:-1].tolist() == [places[id(node.parent)] for node in nodes[:-1]]
    assert tree.lengths[:-1].tolist() == [node.length for node in nodes[:-1]]
    assert names == {j: node.name for j, node in enumerate(nodes) if node.is_tip()}


def test_what_scikit_bio_refuses():
    tree, names = parse_newick("""(E. coli K-12:NA,"b,c":2,5'end:1::0.4)""")
    assert list(names.values()) == ["E. coli K-12", "b,c", "5'end"]
    np.testing.assert_equal(tree.lengths, [np.nan, 2, 1, np.nan])


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("((a,b),c", "ends before"),
        ("((a,b),c;", "ends before"),
        ("(a,b));", "out of place"),
        ("(a,b)(c,d);", "out of place"),
        ("(a,'b);", "quote"),
        ("(a,b[x);", "comment"),
        ("(a:one,b);", "not a number, at character 4"),
    ],
)
def test_faults_are_placed(text, fault):
    with pytest.raises(ValueError, match=fault):
        parse_newick(text)


@pytest.mark.parametrize("seed", range(4))
def test_pruning_keeps_the_distances_between_tips(seed):
    rng = np.random.default_rng(seed)
    text = random_newick([f"t{j}" for j in range(50)], rng)
    tree, names = parse_newick(text)
    kept = rng.choice(list(names), 9, replace=False)
    pruned, tips = tree.pruned(kept)
    holds = (pruned.firsts <= tips[:, None]) & (tips[:, None] <= np.arange(len(pruned)))
    theirs = by_scikit_bio(text)
    ends = [theirs.find(names[tip]) for tip in kept]
    np.testing.assert_allclose(
        (holds[:, None] != holds) @ pruned.lengths, [[a.distance(b) for b in ends] for a in ends]
    )
    assert len(pruned) < 2 * len(kept)


def test_edges_are_written_as_newick():
    edges = np.array([[3, 4], [4, 0], [4, 1], [3, 2]])
    text = newick_of_edges(edges, np.array([0.5, 1, 2, 1e-7]), ["a_1", "b's", "c d"])
    assert text == "((a_1:1.0,'b''s':2.0):0.5,'c d':1e-07);"


LINEAGES = [
    "k__Bacteria; p__P; c__; o__; f__F; g__Prevotella; s__copri",
    "k__Bacteria; p__Q; c__; o__; f__E",
    "k__Bacteria; p__P; c__; o__; f__F; g__Prevotella; s__",
    "Unassigned",
    "k__Bacteria; p__P; c__; o__; f__F; g__uncultured",
]


def test_a_taxonomy_makes_a_tree_whose_clades_have_its_names():
    var = pd.DataFrame({"Taxon": LINEAGES}, index=list("abcde"))
    tree, tips = taxonomy_tree(var)
    tree, tips = tree.pruned(tips)
    names = Names.of(tree, tips, var, np.array([0.2, 0.25, 0.3, 0.1, 0.15]))
    assert sorted(names.of_clades(tree, tips, var.index, np.arange(len(tree)))) == [
        "Bacteria (c + 3)",
        "Bacteria (c + 4)",
        "E (b)",
        "F (c + 2)",
        "F (e)",
        "Prevotella (c + 1)",
        "Prevotella (c)",
        "Prevotella copri (a)",
        "d",
    ]
