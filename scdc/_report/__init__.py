"""One HTML page that explains a clustering, and needs no network."""
