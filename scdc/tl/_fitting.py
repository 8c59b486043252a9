"""From the tools' arguments to a fitted map."""

from collections.abc import Sequence
from typing import Any

from anndata import AnnData

from scdc._base.messages import inform, warn
from scdc._maps.kinds import choose_kind, require_options
from scdc._maps.protocol import Fitted, Request
from scdc._storage.counts import Counts, variable_mask
from scdc._storage.writing import without_none


def fit_map(
    adata: AnnData,
    qs: Sequence[int | None],
    *,
    blocks: str | None,
    layer: str | None,
    mask_var: Any,
    seed: int,
    **options: Any,
) -> Fitted:
    """`options` are the arguments that only some kinds of map take."""
    is_undecided = options.get("phylogeny") is None
    if options.get("phylogeny") is False:
        del options["phylogeny"]
    options = without_none(**options)
    kind = choose_kind(blocks, options)
    require_options(kind, options)
    counts = Counts.of(adata, layer)
    mask, stored_mask = variable_mask(adata, mask_var)
    is_of_variable_genes = isinstance(stored_mask, str) and stored_mask == "highly_variable"
    request = Request(qs, blocks, mask, seed, counts, options, is_of_variable_genes)
    with counts.naming_bad_values():
        fitted = kind.load().fit(counts.matrix, request)
    if is_undecided and "phylogeny" in adata.uns:
        _mention_phylogeny(kind.load().traits.is_learnt)
    fitted.params.update(without_none(layer=layer, mask_var=stored_mask))
    return fitted


def _mention_phylogeny(bears_on_result: bool) -> None:
    unused = "uns['phylogeny'] is not used. To learn modules from its clades, pass"
    if bears_on_result:
        warn(f'{unused} phylogeny="phylogeny". To do without, pass phylogeny=False.')
    else:
        inform(f'{unused} blocks="modules" and phylogeny="phylogeny".')
