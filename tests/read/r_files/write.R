# Writes the files beside it, from made-up counts: Rscript write.R
# Each part runs if its package is installed. The Seurat part writes files for the installed version.

genes <- c("ENSG99000000001", "ENSG99000000002", "ENSG99000000003", "ENSG99000000004")
cells <- c("a", "b", "café")
counts <- matrix(c(1L, 0L, 3L, 4L, 0L, 6L, 7L, 0L, 9L, 10L, 0L, 70000L), 4, dimnames = list(genes, cells))
about <- data.frame(
  diet = factor(c("fibre", NA, "fat"), c("fibre", "fat")), age = c(30L, NA, 50L),
  well = c(TRUE, FALSE, NA), seen = as.Date(c("2020-01-02", NA, "2021-03-04")), row.names = cells
)
antibodies <- matrix(1:6, 2, dimnames = list(c("CD3", "CD4"), cells))
has <- function(name) suppressPackageStartupMessages(require(name, character.only = TRUE))
library(Matrix)
sparse <- as(counts * 1, "CsparseMatrix")

saveRDS(counts, "matrix.rds")
saveRDS(counts * 1, "matrix_version_2.rds", version = 2, compress = "bzip2")
saveRDS(counts * 1, "matrix_ascii.rds", ascii = TRUE)
writeBin(serialize(counts, NULL, xdr = FALSE), "matrix_little_endian.rds")
saveRDS(`colnames<-`(counts, iconv(cells, "UTF-8", "latin1")), "matrix_latin_1.rds")
saveRDS(t(counts), "matrix_turned.rds")
saveRDS(`colnames<-`(counts, as.character(11:13)), "matrix_deferred_names.rds")
saveRDS(replace(counts, 6, NA), "matrix_missing.rds")
saveRDS(sparse, "dgCMatrix.rds", compress = "xz")
saveRDS(as(sparse, "TsparseMatrix"), "dgTMatrix.rds")
saveRDS(as(sparse, "RsparseMatrix"), "dgRMatrix.rds")
saveRDS(as(sparse, "denseMatrix"), "dgeMatrix.rds")
saveRDS(as.data.frame(counts), "frame.rds")
saveRDS(
  data.frame(gene = genes, Length = 101:104, counts, row.names = NULL, check.names = FALSE),
  "frame_with_columns.rds"
)
saveRDS(as.data.frame(as.table(`dimnames<-`(counts, list(gene = genes, cell = cells)))), "frame_long.rds")
saveRDS(list(fit = lm(dist ~ speed, data.frame(dist = 1:3, speed = c(2, 5, 4)))$call), "no_counts.rds")

# Everything else that a workspace may hold has to be stepped over.
study <- list(counts = `rownames<-`(counts, LETTERS[1:4]), samples = about, scores = counts / 7,
              taxa = matrix(c("A", "A", "B", NA), dimnames = list(LETTERS[1:4], "Phylum")))
compiled <- compiler::cmpfun(function(x, ...) for (i in x) if (i > 1) stop("ran") else sum(i, c(1, 2)))
loop <- new.env()
loop$self <- loop
delayedAssign("later", file.create("was_run"), assign.env = loop)
others <- list(as.raw(0:255), 1i, quote(f(x)), y ~ x, sum, `if`, mean, globalenv(), asNamespace("stats"),
               new("externalptr"), expression(a), 1:10, sort(c(2.5, 1)), pairlist(a = 1))
save(compiled, loop, others, study, file = "workspace.RData")

if (has("phyloseq")) {
  ranks <- cbind(Kingdom = "Bacteria", Phylum = c("A", "A", "B", NA))
  rownames(ranks) <- genes
  tree <- ape::read.tree(text = do.call(sprintf, as.list(c("((%s:1,%s:2)x:0.5,(%s:3,%s:4):0.25);", genes))))
  saveRDS(phyloseq(otu_table(counts, TRUE), tax_table(ranks), sample_data(about[3:1, ]), tree), "phyloseq.rds")
  saveRDS(phyloseq(otu_table(t(counts), FALSE), sample_data(about)), "phyloseq_turned.rds")
  saveRDS(otu_table(t(counts), FALSE), "otu_table.rds")
}

if (has("SingleCellExperiment")) {
  experiment <- SingleCellExperiment(
    list(logcounts = log1p(sparse), counts = sparse), colData = about,
    rowData = DataFrame(symbol = LETTERS[1:4], kind = Rle("coding", 4)),
    altExps = list(ADT = SummarizedExperiment(list(counts = antibodies)))
  )
  saveRDS(experiment, "sce.rds")
  saveRDS(SummarizedExperiment(list(counts), colData = about), "summarized.rds")
  ranges <- GRanges("chr1", IRanges(1:4, width = 5, names = genes))
  saveRDS(SummarizedExperiment(list(counts = counts), rowRanges = ranges, colData = about), "ranged.rds")
  saveRDS(ExpressionSet(counts, AnnotatedDataFrame(about)), "expression_set.rds")
}

if (has("SeuratObject")) {
  version <- packageVersion("SeuratObject")$major
  object <- CreateSeuratObject(sparse, meta.data = about)
  object[["ADT"]] <- CreateAssayObject(antibodies)
  object[["integrated"]] <- CreateAssayObject(data = log1p(sparse))
  object@misc$bytes <- as.raw(1:3)
  Idents(object) <- c("T", "B", "T")
  if (version >= 5) {
    parts <- CreateSeuratObject(cbind(sparse, d = 1:4))
    parts[["RNA"]] <- split(parts[["RNA"]], c("one", "two", "one", "two"))
    saveRDS(parts, "seurat_5_split.rds")
    saveRDS(merge(CreateSeuratObject(sparse[3:1, ]), CreateSeuratObject(`colnames<-`(sparse[2:4, 1:2], c("d", "e")))),
            "seurat_5_merged.rds")
  }
  DefaultAssay(object) <- "integrated"
  saveRDS(object, sprintf("seurat_%d.rds", version))
}
