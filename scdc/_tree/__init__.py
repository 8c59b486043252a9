"""The cluster tree: modules learnt again inside each cluster, round after round."""
