"""The types of the public functions' arguments.

Objects of other libraries are described by what they can do, so that none of those libraries has to be installed.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np

from sketches.core.atomic import FilePath


class ArrowData(Protocol):
    """A pyarrow Table, RecordBatch or reader, a frame, a DuckDB relation, or anything else that streams as Arrow."""

    def __arrow_c_stream__(self, *args: Any, **kwargs: Any) -> Any: ...


class Dataset(Protocol):
    """A pyarrow Dataset or Scanner."""

    def count_rows(self, *args: Any, **kwargs: Any) -> Any: ...


class LazyFrame(Protocol):
    """A Polars LazyFrame."""

    def collect(self, *args: Any, **kwargs: Any) -> Any: ...


class DeltaTable(Protocol):
    """A table of the package deltalake."""

    def load_cdf(self, *args: Any, **kwargs: Any) -> Any: ...


class IcebergTable(Protocol):
    """A table of the package pyiceberg."""

    def current_snapshot(self) -> Any: ...


class IcebergScan(Protocol):
    """A scan of such a table."""

    def plan_files(self) -> Any: ...


class IgraphGraph(Protocol):
    """A graph of the package igraph."""

    def get_edgelist(self) -> Any: ...


class RustworkxGraph(Protocol):
    """A PyGraph or PyDiGraph."""

    def weighted_edge_list(self) -> Any: ...


class NetworkxGraph(Protocol):
    """A graph of any of networkx's classes."""

    def is_multigraph(self) -> bool: ...


class SparseMatrix(Protocol):
    """A scipy sparse matrix or array."""

    def tocoo(self, *args: Any, **kwargs: Any) -> Any: ...


class DaskClient(Protocol):
    """A distributed.Client."""

    def scheduler_info(self, *args: Any, **kwargs: Any) -> Any: ...


Batch: TypeAlias = ArrowData | np.ndarray | tuple[Any, ...] | Mapping[str, Any]  # the last two hold columns
Row: TypeAlias = Sequence[Any] | Mapping[str, Any]
Source: TypeAlias = (
    FilePath
    | Sequence[FilePath]
    | Batch
    | Sequence[Batch]
    | Collection[Row]  # which covers networkx's views of edges, and a dict whose keys are pairs
    | Iterator[Batch | Row]
    | Callable[[], Any]  # that returns batches or rows
    | Dataset
    | LazyFrame
    | DeltaTable
    | IcebergTable
    | IcebergScan
    | NetworkxGraph
    | IgraphGraph
    | RustworkxGraph
    | SparseMatrix
)
Clusters: TypeAlias = (
    FilePath | ArrowData | Mapping[Any, Any] | Collection[Any]
)  # the last holds rows, or groups of ids
Size: TypeAlias = int | str  # bytes, or text such as "256MiB"
Time: TypeAlias = int | float | Decimal | str | date | np.datetime64
Method: TypeAlias = Literal["auto", "trees", "sketch"]
SparsifierKind: TypeAlias = Literal["sample", "spectral"]
