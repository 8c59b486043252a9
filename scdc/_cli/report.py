"""What the command line prints. Results go to standard output, and messages to standard error."""

import re
from typing import Any

import click

_FLAGS = (
    "q|blocks|n_levels|layer|mask_var|n_clusters|method|models|criterion|resolution|n_jobs"
    "|random_state|metadata|transpose|normalize|qs|rank|label|sheet|encoding|decimal|phylogeny|refine"
)
_ARGUMENT = re.compile(
    rf"""(?<![\w'"/.-])({_FLAGS})=(range\((\d+), (\d+)\)|True\b|False\b)?(?=(.?))"""
)


def say(message: str) -> None:
    click.echo(message, err=True)


def in_flags(message: str) -> str:
    """Put a message on one line, with Python's arguments spelled as the flags that set them."""

    def as_flag(match: re.Match[str]) -> str:
        name, value, first, stop, following = match.groups()
        flag = name.replace("_", "-")
        if first:
            return f"--{flag} {first}-{int(stop) - 1}"
        if value:
            return f"--{flag}" if value == "True" else f"--no-{flag}"
        return f"--{flag}" if following in ("", " ", ".", ",") else f"--{flag} "

    return _ARGUMENT.sub(as_flag, " ".join(message.splitlines()))


def describe_model(adata: Any) -> str:
    result = adata.uns["dc_cluster"]
    params = adata.uns["dc"]["params"]
    criterion = result["params"].get("criterion")
    criterion = criterion.upper() if criterion in ("bic", "icl") else criterion
    score = f", {criterion} {result['score']:.3f}" if criterion else ""
    return (
        f"Compressed to q = {params['q']} (blocks: {params['blocks']}). "
        f"Model {result['model']}, G = {result['n_clusters']}{score}."
    )


def compare_with_truth(adata: Any, column: str, key: str = "dc_cluster") -> str:
    """Give the table of known groups by clusters, and the ARI, where the group is known."""
    import pandas as pd

    from scdc._base.agreement import adjusted_rand_index

    known, found = adata.obs[column], adata.obs[key]
    table = pd.crosstab(known.array, found.array, rownames=[column], colnames=["cluster"])
    return f"{table.to_string()}\nARI {adjusted_rand_index(known, found):.3f}"
