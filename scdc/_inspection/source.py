"""What is known about a matrix besides its values."""

from collections.abc import Mapping
from typing import Any, Protocol

import pandas as pd


class Source(Protocol):
    """The annotation around a matrix, for arguments and messages that go by name."""

    @property
    def name(self) -> str: ...

    @property
    def obs_names(self) -> pd.Index: ...

    @property
    def var_names(self) -> pd.Index: ...

    @property
    def var(self) -> pd.DataFrame: ...

    @property
    def uns(self) -> Mapping[str, Any]: ...

    def var_column(self, name: str, argument: str, others: str = "") -> pd.Series: ...

    def advice(self) -> str:
        """Say where raw counts might be."""

    def counts_elsewhere(self) -> str:
        """Say how to pass the whole counts that lie beside this matrix, if any do."""
