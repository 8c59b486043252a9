"""`scdc cluster`."""

import re
from pathlib import Path
from typing import Any

import click

import scdc
from scdc._cli.output import PICTURES, RESULTS, check_output, draft_of, write_results
from scdc._cli.report import compare_with_truth, describe_model, say

_MOST_CANDIDATES = 10_000


def _numbers(_: click.Context, __: click.Parameter, text: str | None) -> list[int] | None:
    if text is None:
        return None
    numbers: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d+)(?:(?:-|\.\.|:)(\d+))?\s*", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span or span[_MOST_CANDIDATES:]:
            raise click.BadParameter(
                f"{text!r} is not a number (3), a range (2-10) or a list (2,4,6)."
            )
        numbers += span
    return numbers


def _names(_: click.Context, __: click.Parameter, text: str | None) -> list[str] | None:
    return None if text is None else [name.strip().upper() for name in text.split(",")]


_FILE = click.Path(path_type=Path)
_EXISTING = click.Path(exists=True, path_type=Path)
_READING = ("metadata", "transpose", "rank", "label", "sheet", "encoding", "decimal")
_SHARED = ("random_state", "n_jobs")
_COMPRESSING = ("blocks", "n_levels", "layer", "mask_var", "normalize")
_CLUSTERING = ("n_clusters", "method", "models", "criterion", "resolution")


@click.command()
@click.argument("file", type=_EXISTING)
@click.option(
    "-o",
    "--output",
    required=True,
    type=_FILE,
    metavar="OUT",
    help="The result: .h5ad, .csv or .tsv.",
)
@click.option("--plot", type=_FILE, metavar="FILE", help="A one-page summary: .png, .pdf or .svg.")
@click.option(
    "--overwrite",
    "--force",
    is_flag=True,
    help="Replace existing output, once the new one is whole.",
)
@click.option("--truth", metavar="COLUMN", help="Print the clusters against these known groups.")
@click.option("--metadata", type=_EXISTING, metavar="FILE", help="Sample table, joined by id.")
@click.option(
    "--transpose/--no-transpose", default=None, help="Turn the table, or keep it as it is read."
)
@click.option("--rank", metavar="NAME", help="MetaPhlAn rank.  [default: the lowest]")
@click.option("--label", metavar="NAME", help="mothur label.")
@click.option("--sheet", metavar="NAME", help="Sheet of an .xlsx file.")
@click.option("--encoding", metavar="NAME", help="Encoding of a text file, such as cp1252.")
@click.option("--decimal", metavar="MARK", help="Decimal mark of a text file: . or ,")
@click.option("--layer", metavar="NAME", help="Layer that holds the counts.")
@click.option(
    "--mask-var",
    metavar="COLUMN",
    help="Picks the features, or 'none'.  [default: highly_variable if present]",
)
@click.option(
    "--blocks",
    metavar="NAME",
    help="modules (for cell types and communities), variance (the paper's), given, "
    "or a feature column such as phylum.  [default: variance]",
)
@click.option("--q", "-q", type=int, help="Number of coordinates.  [default: 5; 30 for modules]")
@click.option("--n-levels", type=int, help="The paper's K.  [default: largest count + 1]")
@click.option(
    "--normalize/--no-normalize",
    default=None,
    help="For modules.  [default: unless the values look log-normalised]",
)
@click.option(
    "--method",
    metavar="NAME",
    help="gmm, kmeans, modes or leiden.  [default: gmm; modes for modules]",
)
@click.option(
    "--n-clusters", callback=_numbers, metavar="N", help="A number, or candidates such as 2-10."
)
@click.option("--models", callback=_names, metavar="NAMES", help="For gmm, such as EEE,VVV.")
@click.option(
    "--criterion", metavar="NAME", help="bic or icl for gmm; silhouette or gap for kmeans."
)
@click.option("--resolution", type=float, help="For leiden.  [default: 1]")
@click.option("--ensemble", is_flag=True, help="Also find the consensus across q.")
@click.option("--qs", callback=_numbers, metavar="RANGE", help="The ensemble's q.  [default: 2-10]")
@click.option("--random-state", "--seed", type=int, default=0, show_default=True, help="Seed.")
@click.option("--n-jobs", type=int, help="Threads.  [default: all cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Read the matrix on this Dask cluster.")
def cluster(file: Path, output: Path, plot: Path | None, truth: str | None, **options: Any) -> None:
    """Compress the counts in FILE, cluster them, and write the result to OUT."""
    from scdc._cli.source import joined, opened
    from scdc._keys import obs_column

    def picked(*names: str) -> dict[str, Any]:
        given = {name: options[name] for name in names if options[name] is not None}
        return given | ({"mask_var": None} if given.get("mask_var", "").lower() == "none" else {})

    inputs = [file, *picked("metadata").values()]
    check_output(output, RESULTS, inputs=inputs, overwrite=options["overwrite"])
    if plot is not None:
        check_output(plot, PICTURES, inputs=inputs, overwrite=options["overwrite"])
    address = options["scheduler"]
    with (
        joined(address),
        opened(file, options["layer"], as_dask=bool(address), reading=picked(*_READING)) as source,
    ):
        adata = source.adata
        say(
            f"{'Streaming' if source.store is not None else 'Read'} {adata.n_obs:,} observations "
            f"by {adata.n_vars:,} variables."
        )
        if truth is not None:
            obs_column(adata, truth)
        scdc.tl.dc_compress(adata, options["q"], **picked(*_COMPRESSING, *_SHARED))
        scdc.tl.dc_cluster(adata, **picked(*_CLUSTERING, *_SHARED))
        say(describe_model(adata))
        has_ensemble = options["ensemble"] or options["qs"] is not None
        if has_ensemble:
            qs = options["qs"] or range(2, _highest_q(adata) + 1)
            scdc.tl.dc_ensemble(adata, qs, **picked(*_COMPRESSING, *_CLUSTERING, *_SHARED))
            say(f"The consensus has {adata.uns['dc_ensemble']['n_clusters']} clusters.")
        if truth is not None:
            click.echo(compare_with_truth(adata, truth))
            if has_ensemble:
                click.echo(f"\nConsensus:\n{compare_with_truth(adata, truth, 'dc_ensemble')}")

        with draft_of(output) as draft:
            write_results(adata, draft, source.store, with_ensemble=has_ensemble)
        say(f"Wrote {output}")
        if plot is not None:
            from scdc._cli.summary import save_summary

            with draft_of(plot) as draft:
                save_summary(adata, truth, draft, with_ensemble=has_ensemble)
            say(f"Wrote {plot}")


def _highest_q(adata: Any) -> int:
    """Give the paper's 10, or as many as a small table allows."""
    record = adata.uns["dc"]
    return int(
        min(
            10,
            adata.n_obs if record["params"]["blocks"] == "modules" else 10,
            record["n_vars_used"],
        )
    )
