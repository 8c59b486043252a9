"""What a matrix must have before it can be compressed."""

# Far above any count, and low enough that variances of sums stay finite.
_LARGEST_VALUE = 1e100


def require_shape(n_observations: int, n_variables: int) -> None:
    if n_observations < 2:
        raise ValueError(
            f"Compression needs at least 2 observations, and there are {n_observations}. "
            "Pass more, and check that observations are the rows."
        )
    if n_variables == 0:
        raise ValueError("There are no variables to compress. Check mask_var and any filtering.")


def require_enough_variables(q: int, n_variables: int) -> None:
    if q > n_variables:
        raise ValueError(
            f"q={q} is more than the {n_variables} variables in use. Pass q={n_variables} or less."
        )


def require_counts(largest: float) -> None:
    if largest == 0:
        raise ValueError(
            "Every value is zero, so there is nothing to compress. "
            "Check that the counts were loaded, and that layer and mask_var select them."
        )
    if largest > _LARGEST_VALUE:
        raise ValueError(f"A value is {largest:g}, too large to be a count. Pass raw counts.")
