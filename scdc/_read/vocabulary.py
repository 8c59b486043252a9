"""The headers and ids that the field's tools write."""

import re

RANKS = ("domain", "kingdom", "phylum", "class", "order", "family", "genus", "species", "strain")
LINEAGE_HEADERS = {"taxonomy", "consensuslineage", "lineage", "taxon", "classification"}
TAXON_ID_HEADERS = {"ncbitaxid", "cladetaxid", "taxid", "taxonid", "taxonomyid"}
#: Columns that describe a feature in words.
DESCRIPTION_HEADERS = {
    *RANKS,
    *LINEAGE_HEADERS,
    *("sequence", "description", "genename", "genesymbol", "symbol", "additionalspecies"),
    *("superkingdom", "genetype", "genebiotype", "biotype", "chr", "strand"),
}
MISSING = {"", "na", "n/a", "nan", "null", "none", "#n/a", "-", "."}

_SAMPLE_HEADER = re.compile(r"(sample|cell|specimen)(s|ids?|names?)?|barcodes?|cell(barcode|index)")
_FEATURE_HEADER = re.compile(
    r"(z?otu|asv|feature|gene|clade|taxon|peak|transcript|tx|contig|mirna|sgrna)(s|ids?|names?)?"
    r"|taxa|taxonomy|genesymbol|representativesequence|(ensembl|entrez)(gene)?(id)?|hugosymbol"
)
_RANK_HEADER = re.compile(
    rf"(?:tax|taxa|taxon|taxonomy|rank|ncbi|gtdb|silva|rdp)?(superkingdom|{'|'.join(RANKS)})(?:name)?"
)


def key(header: str) -> str:
    """Reduce a header to what is left when case, spaces and punctuation do not count."""
    return re.sub(r"[\W_]+", "", header.casefold())


def stem(header: str) -> str:
    """Reduce a header to what the names in a numbered series share."""
    return re.sub(r"\d+", "", key(header))


def rank_named(header: str) -> str | None:
    """Give the rank that a header such as Phylum, tax.Phylum or phylum_name stands for."""
    found = _RANK_HEADER.fullmatch(key(header))
    return found and found[1].replace("superkingdom", "domain")


def is_numbered_rank(header: str) -> bool:
    """phyloseq and biomformat number the ranks that they cannot name."""
    return bool(re.fullmatch(r"(rank|taxonomy|ta|tax|taxlevel)\d", key(header)))


def names_samples(header: str) -> bool:
    return bool(_SAMPLE_HEADER.fullmatch(key(header)))


def names_features(header: str) -> bool:
    return bool(_FEATURE_HEADER.fullmatch(key(header)))


def names_ids(header: str) -> bool:
    return key(header) == "id" or names_samples(header) or names_features(header)
