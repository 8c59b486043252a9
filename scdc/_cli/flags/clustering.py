"""The flags of `dc_cluster`."""

from collections.abc import Mapping
from typing import Any

import click

from scdc._cli.flags import numbers, picked, upper_names


def _rounds(_: click.Context, __: click.Parameter, text: str | None) -> bool | int | None:
    if text is None or text.isdecimal():
        return None if text is None else int(text)
    return bool(click.BOOL.convert(text, __, _))


FLAGS = (
    click.option(
        "--refine",
        is_flag=False,
        flag_value="true",
        callback=_rounds,
        metavar="[N|true|false]",
        help="Learn modules again inside each cluster, for at most N further rounds.  "
        "[default: for modes on modules, until nothing splits]",
    ),
    click.option("--no-refine", is_flag=True, help="Cluster in one round."),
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
    if options["no_refine"] and options["refine"]:
        raise click.UsageError("--refine and --no-refine contradict each other. Pass one.")
    refine = {"refine": False} if options["no_refine"] else picked(options, "refine")
    return for_ensemble(options) | refine
