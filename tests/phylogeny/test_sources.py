import bz2
import gzip
import lzma
import zipfile

import pytest

from scdc._phylogeny import newick_text, sources

TREE = "((a:1,'é b':2):1,c:3);"


def artifact(path, member, kind="Phylogeny[Rooted]"):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("0a1b/metadata.yaml", f"uuid: 0a1b\ntype: {kind}\n")
        archive.writestr(f"0a1b/data/{member}", TREE + "\n")
    return path


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_files_give_their_text(tmp_path, pack, encoding):
    path = tmp_path / "tree"
    path.write_bytes(pack(f"{TREE}\r\n".encode(encoding)))
    assert newick_text(path) == newick_text(str(path)) == TREE


def test_text_of_any_length_is_taken_as_it_is():
    long = "[&R] (" + ",".join(f"t{i}" for i in range(5000)) + ");"
    assert newick_text(f" {long}\n") == long


def test_artifacts(tmp_path):
    assert newick_text(artifact(tmp_path / "tree.qza", "tree.nwk")) == TREE
    with pytest.raises(ValueError, match=r"FeatureTable.*Phylogeny\[Rooted\]"):
        newick_text(artifact(tmp_path / "t.qza", "t.biom", "FeatureTable[Frequency]"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a Newick tree"),
        (b"#NEXUS\nbegin trees;", "#NEXUS"),
        (gzip.compress(TREE.encode())[:-9], "cut short"),
        (b"PK\x03\x04 and no more", "damaged"),
        (gzip.compress(b"(" * 2000), "limit"),
    ],
    ids=["empty", "nexus", "cut", "zip", "large"],
)
def test_bad_files_are_named(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(sources, "LARGEST_BYTES", 1000)
    (tmp_path / "bad").write_bytes(content)
    with pytest.raises(ValueError, match=f"bad .*{message}"):
        newick_text(tmp_path / "bad")


def test_what_is_no_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.nwk"):
        newick_text("absent.nwk")
    with pytest.raises(ValueError, match="folder"):
        newick_text(tmp_path)
    with pytest.raises(TypeError, match="Newick"):
        newick_text(3)
