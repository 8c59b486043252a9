"""The flags of every command that reads a matrix and writes a result."""

import click

FLAGS = (
    click.option(
        "--overwrite",
        "--force",
        is_flag=True,
        help="Replace existing output, once the new one is whole.",
    ),
    click.option("--n-jobs", type=int, help="Threads.  [default: all cores]"),
    click.option("--scheduler", metavar="ADDRESS", help="Read the matrix on this Dask cluster."),
)
