"""What the clustering methods share."""
