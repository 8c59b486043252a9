"""Opening the input so that a large matrix stays on disk."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import anndata as ad

# A matrix of more bytes than this is streamed.
STREAMED_BYTES = 200_000_000
_CHUNK_VALUES = 16_000_000
_ANNOTATIONS = ("obs", "var", "uns")


@dataclass(frozen=True)
class Source:
    """The data. When streamed, `store` is the open file, and `adata` has few of its parts."""

    adata: ad.AnnData
    store: Any = None


@contextmanager
def opened(
    path: Path,
    layer: str | None,
    *,
    as_dask: bool,
    reading: dict[str, Any],
    output: Path | None = None,
) -> Iterator[Source]:
    """Open the input, and find out whether it can be saved again, unless `output` is a table."""
    from scdc._cli.h5ad import check_room, check_writable
    from scdc._read import detect_format, join_metadata, read

    kind = detect_format(path)
    with ExitStack() as stack:
        source = None
        if kind in ("h5ad", "zarr") and set(reading) <= {"metadata"}:
            try:
                source = _streamed(stack, path, kind, layer, as_dask)
            except (OSError, KeyError):
                # The reader below says what is wrong with the file.
                source = None
        if source is None:
            source = Source(read(path, **reading))
            if as_dask:
                _hand_to_dask(source.adata, layer)
        elif "metadata" in reading:
            join_metadata(source.adata, reading["metadata"])
        if output is None or output.suffix.lower() == ".h5ad":
            check_writable(source.adata, source.store)
            if output is not None:
                check_room(source.adata, source.store, output)
        yield source


def _streamed(
    stack: ExitStack, path: Path, kind: str, layer: str | None, as_dask: bool
) -> Source | None:
    if kind == "h5ad":
        import h5py

        store = stack.enter_context(h5py.File(path.resolve(), "r"))
    else:
        import zarr

        store = zarr.open_group(path.resolve(), mode="r")
    element = store["X" if layer is None else f"layers/{layer}"]
    is_dense = hasattr(element, "shape")
    size = element.nbytes if is_dense else element["data"].nbytes + element["indices"].nbytes
    if "encoding-type" not in store.attrs or (size <= STREAMED_BYTES and not as_dask):
        return None
    matrix = element if is_dense else ad.io.sparse_dataset(element)
    if as_dask:
        by_columns = getattr(matrix, "format", "") == "csc"
        n_lines = matrix.shape[by_columns]
        lines = min(n_lines, max(1, n_lines * _CHUNK_VALUES * 8 // max(size, 1)))
        chunks = (matrix.shape[0], lines) if by_columns else (lines, matrix.shape[1])
        matrix = ad.experimental.read_elem_lazy(element, chunks=chunks)
    parts = {name: ad.io.read_elem(store[name]) for name in _ANNOTATIONS if name in store}
    return Source(
        ad.AnnData(**parts, **({"X": matrix} if layer is None else {"layers": {layer: matrix}})),
        store,
    )


def _hand_to_dask(adata: ad.AnnData, layer: str | None) -> None:
    import dask.array as da

    from scdc._storage.counts import Counts

    matrix = Counts.of(adata, layer).matrix
    lazy = da.from_array(
        matrix, chunks=(max(1, _CHUNK_VALUES // max(adata.n_vars, 1)), -1), asarray=False
    )
    if layer is None:
        adata.X = lazy
    else:
        adata.layers[layer] = lazy


@contextmanager
def joined(address: str | None) -> Iterator[None]:
    """Work on an existing Dask cluster, if there is an address."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--scheduler needs Dask. Install scdc with its [dask] extra.") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError):
        raise OSError(
            f"No Dask scheduler answers at {address}. Check the address, such as tcp://host:8786."
        ) from None
    with client:
        yield
