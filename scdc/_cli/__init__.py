"""The `scdc` command."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

import click

from scdc._cli import cluster, demo
from scdc._cli.report import in_flags, say


@click.group(
    context_settings={"help_option_names": ["-h", "--help"]}, commands=[cluster.cluster, demo.demo]
)
@click.version_option(package_name="scdc")
def command_line() -> None:
    """Compress a count table to a few coordinates, and cluster it."""


def run(arguments: Sequence[str]) -> int:
    """Run a command and give its exit status. A user's mistake is one line, not a traceback."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = _show_warning
        try:
            return int(
                command_line.main(list(arguments) or ["--help"], "scdc", standalone_mode=False) or 0
            )
        except click.ClickException as error:
            say(f"scdc: error: {error.format_message()} See --help.")
            return error.exit_code
        except click.Abort:
            say("scdc: stopped.")
            return 130
        except MemoryError:
            say("scdc: error: Out of memory. Save the counts as .h5ad or Zarr, which are streamed.")
        except (ValueError, TypeError, OSError, ImportError) as error:
            say(f"scdc: error: {in_flags(str(error))}")
    return 1


def main() -> None:
    sys.exit(run(sys.argv[1:]))


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"scdc: warning: {in_flags(str(message))}")
