"""R's .rds and .RData files, read without R."""
