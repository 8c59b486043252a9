"""Compile the kernels while the package is built, so that the first run need not.

Numba does the compiling, so no C compiler is needed. Whatever fails here is compiled on first use.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

FOLDER = "scdc/_base/machine_code"
MOST_SECONDS = 900


class PrebuildKernels(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="scdc-", ignore_cleanup_errors=True)
        if os.environ.get("SCDC_PREBUILD") == "0":
            return
        built = Path(self._scratch.name) / "built"
        try:
            self._rehearse(built)
        except (OSError, subprocess.SubprocessError) as error:
            self.app.display_warning(f"Some kernels are left to compile on first use: {error}")
        if not built.is_dir():
            return
        if version != "editable":
            build_data["force_include"][str(built)] = FOLDER
            return
        in_source = Path(self.root) / FOLDER
        try:
            shutil.rmtree(in_source, ignore_errors=True)
            shutil.copytree(built, in_source)
            (in_source / ".gitignore").write_text("*\n")
        except OSError as error:
            self.app.display_warning(f"The kernels are left to compile on first use: {error}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

    def _rehearse(self, built: Path) -> None:
        # -m finds the package in the working folder, and pip's own PYTHONPATH stays as it is.
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONSAFEPATH"}
        subprocess.run(
            [sys.executable, "-m", "scdc._cli.rehearsal", str(built)],
            cwd=self.root,
            env=environment,
            timeout=MOST_SECONDS,
            check=True,
        )
