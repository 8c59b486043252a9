"""`scdc cluster`."""

import re
from pathlib import Path
from typing import Any

import click

import scdc
from scdc._cli.output import check_output, write_output
from scdc._cli.report import describe_model, say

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


@click.command()
@click.argument("file", type=click.Path(exists=True, path_type=Path))
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path),
    metavar="OUT",
    help="The result: .h5ad, .csv or .tsv.",
)
@click.option(
    "--overwrite", is_flag=True, help="Replace existing output, once the new one is whole."
)
@click.option("--q", "-q", type=int, help="Number of coordinates.  [default: 5; 30 for modules]")
@click.option(
    "--blocks",
    metavar="NAME",
    help="modules (cell types, communities), variance (the paper's, the default), given, or a feature column such as phylum.",
)
@click.option("--n-levels", type=int, help="The paper's K.  [default: largest count + 1]")
@click.option("--layer", metavar="NAME", help="Layer that holds the counts.")
@click.option(
    "--mask-var",
    metavar="NAME",
    help="Feature column that picks the features, or 'none'.  [default: highly_variable if present]",
)
@click.option(
    "--n-clusters", callback=_numbers, metavar="N", help="A number, or candidates such as 2-10."
)
@click.option(
    "--method",
    metavar="NAME",
    help="gmm, kmeans, modes or leiden.  [default: gmm; modes for modules]",
)
@click.option(
    "--models", callback=_names, metavar="NAMES", help="Covariance models for gmm, such as EEE,VVV."
)
@click.option(
    "--criterion", metavar="NAME", help="bic or icl for gmm; silhouette or gap for kmeans."
)
@click.option("--random-state", "--seed", type=int, default=0, show_default=True, help="Seed.")
@click.option("--n-jobs", type=int, help="Threads.  [default: all cores]")
def cluster(file: Path, output: Path, overwrite: bool, **options: Any) -> None:
    """Compress the counts in FILE, cluster them, and write the result to OUT."""
    import anndata as ad

    def picked(*names: str) -> dict[str, Any]:
        return {name: options[name] for name in names if options[name] is not None}

    check_output(output, inputs=[file], overwrite=overwrite)
    compressing = picked("blocks", "n_levels", "layer", "mask_var", "random_state", "n_jobs")
    if compressing.get("mask_var", "").lower() == "none":
        compressing["mask_var"] = None
    adata = ad.read_h5ad(file)
    scdc.tl.dc_compress(adata, options["q"], **compressing)
    scdc.tl.dc_cluster(
        adata, **picked("n_clusters", "method", "models", "criterion", "random_state", "n_jobs")
    )
    say(describe_model(adata))
    write_output(adata, output)
    say(f"Wrote {output}")
