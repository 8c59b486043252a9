"""Gaussian mixtures with covariances λ·D·A·Dᵀ, fitted by EM and chosen by BIC or ICL."""
