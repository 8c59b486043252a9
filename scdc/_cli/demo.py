"""`scdc demo`."""

import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import scdc
from scdc._cli.output import PICTURES, RESULTS, check_output, draft_of, write_results
from scdc._cli.report import compare_with_truth, describe_model, say

_DOWNLOAD_SECONDS = 5


@click.command()
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Where to put the results. By default a new temporary folder.",
)
def demo(output: Path | None) -> None:
    """Run the whole job on example data. It needs no network."""
    folder = output or Path(tempfile.mkdtemp(prefix="scdc-demo-"))
    folder.mkdir(parents=True, exist_ok=True)
    target, picture = folder / "demo.h5ad", folder / "demo.png"
    for each in target, picture:
        check_output(each, RESULTS + PICTURES, remedy="Pass another folder.")
    adata = _schnorr_if_prompt()
    if adata is None:
        adata = scdc.datasets.simulate(1)
        click.echo(
            "Data: a simulation (the paper's scenario 1), because the gut samples are not at hand."
        )
    else:
        click.echo("Data: Schnorr's gut microbiome samples.")
    click.echo(f"{adata.n_obs} observations by {adata.n_vars} variables.")

    notice = threading.Timer(3, say, ["Compiling the kernels. Only the first run waits for this."])
    notice.daemon = True
    notice.start()
    try:
        scdc.tl.dc_compress(adata, 2, blocks="variance")
        scdc.tl.dc_cluster(adata)
    finally:
        notice.cancel()
    click.echo(f"{describe_model(adata)}\n\n{compare_with_truth(adata, 'label')}\n")
    with draft_of(target) as draft:
        write_results(adata, draft)
    click.echo(f"Wrote {target}")

    from scdc._cli.summary import save_summary

    with draft_of(picture) as draft:
        save_summary(adata, "label", draft)
    click.echo(f"Wrote {picture}")


def _schnorr_if_prompt() -> Any:
    from scdc.datasets._published import SCHNORR

    load, loaded = scdc.datasets.schnorr, []

    def attempt() -> None:
        with suppress(OSError, ValueError):
            loaded.append(load())

    # No timeout covers a name look-up that hangs, so the attempt gets a thread that can be left.
    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(None if SCHNORR.is_at_hand else _DOWNLOAD_SECONDS)
    return loaded[0] if loaded else None
