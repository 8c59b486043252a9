"""Checks of arguments that several layers share."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None


def is_whole_number(value: object) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def whole_number(name: str, value: Any, *, least: int = 1) -> int:
    if not is_whole_number(value) or value < least:
        raise ValueError(f"{name}={value!r} is not valid. Pass a whole number, {least} or more.")
    return int(value)


def whole_numbers(name: str, values: Any) -> list[int]:
    """Return one positive number, or several, as a sorted list without repeats."""
    many = isinstance(values, Iterable) and not isinstance(values, str)
    numbers = sorted({whole_number(name, value) for value in (values if many else [values])})
    if not numbers:
        raise ValueError(f"{name} is empty. Pass a number, or candidates such as range(2, 11).")
    return numbers


def one_of(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name}={value!r} is not valid here. Choose from {listed}.")
    return value


def resolve_seed(random_state: Seed, rng: Seed = None) -> int:
    """Reduce any source of randomness to one integer, which can be stored and used again."""
    if rng is not None:
        if random_state != 0:
            raise TypeError("random_state and rng mean the same. Pass only one of them.")
        random_state = rng
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**31 - 1))
    seed = whole_number("random_state", random_state, least=0)
    return seed if seed < 2**63 else resolve_seed(np.random.default_rng(seed))
