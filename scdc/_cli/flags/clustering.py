"""The flags of `dc_cluster`."""

from collections.abc import Mapping
from typing import Any

import click

from scdc._cli.flags import numbers, picked, upper_names

FLAGS = (
    click.option(
        "--method",
        metavar="NAME",
        help="gmm, kmeans, modes or leiden.  [default: gmm; modes for modules]",
    ),
    click.option(
        "--n-clusters", callback=numbers, metavar="N", help="A number, or candidates such as 2-10."
    ),
    click.option(
        "--models", callback=upper_names, metavar="NAMES", help="For gmm, such as EEE,VVV."
    ),
    click.option(
        "--criterion", metavar="NAME", help="bic or icl for gmm; silhouette or gap for kmeans."
    ),
    click.option("--resolution", type=float, help="For leiden.  [default: 1]"),
)


def for_ensemble(options: Mapping[str, Any]) -> dict[str, Any]:
    return picked(options, "n_clusters", "method", "models", "criterion", "resolution")


def arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    return for_ensemble(options)
