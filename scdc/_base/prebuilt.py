"""Kernels that were compiled when the package was installed.

They lie in a folder named after a digest of all our source and of the compiler, so code that was
built from anything else is never found. Inside it is a file for each kernel and signature.
"""

import hashlib
import pickle
import sys
import zlib
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.compiler import CompileResult

from scdc._base.files import written_whole

PACKAGE = Path(__file__).parents[1]
FOLDER = PACKAGE / "_base" / "machine_code"
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML", "DEBUG_NRT")


def load(function: Any, signature: Any, context: Any) -> Any:
    """Give the compiled kernel, or None if there is none that this machine can run."""
    if not FOLDER.is_dir():
        return None
    try:
        # zlib's checksum keeps a damaged file from being run.
        content = zlib.decompress(_path(FOLDER, function, signature).read_bytes())
    except (OSError, zlib.error):
        return None
    built_for, parts = pickle.loads(content)
    if not runs_on(built_for, context.codegen().magic_tuple()):
        return None
    context.refresh()
    return CompileResult._rebuild(context, *parts)


def save(folder: Path, function: Any, signature: Any, compiled: Any) -> None:
    from numba.core.serialize import dumps

    # Such code holds addresses in this process.
    if compiled.library.has_dynamic_globals:
        return
    path = _path(folder, function, signature)
    path.parent.mkdir(parents=True, exist_ok=True)
    with written_whole(path) as draft:
        draft.write_bytes(
            zlib.compress(dumps((compiled.codegen.magic_tuple(), compiled._reduce())))
        )


def runs_on(built_for: tuple[str, str, str], host: tuple[str, str, str]) -> bool:
    """Each is a platform, a processor's name, and its features, as in "+avx2,-avx512f"."""
    (platform, _, features), (own_platform, _, own_features) = built_for, host
    needed = {feature for feature in features.split(",") if feature.startswith("+")}
    if not needed:
        # Where no features are listed, the processor's name stands for them.
        return built_for == host
    return platform == own_platform and needed <= set(own_features.split(","))


def _path(folder: Path, function: Any, signature: Any) -> Path:
    name = f"{function.__module__}.{function.__qualname__}{tuple(map(str, signature))}"
    return folder / _stamp() / hashlib.sha256(name.encode()).hexdigest()[:24]


@cache
def _stamp() -> str:
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
    digest = hashlib.sha256(
        repr((python, numba.__version__, llvmlite.__version__, settings)).encode()
    )
    # A kernel takes in constants and other kernels from any file.
    for name in sorted(path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob("*.py")):
        digest.update(name.encode() + hashlib.sha256((PACKAGE / name).read_bytes()).digest())
    return digest.hexdigest()[:24]
