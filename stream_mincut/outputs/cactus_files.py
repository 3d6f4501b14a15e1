"""A cactus as a graph of the user's ids, and its files: JSON and GraphML."""

import json
import math
import os
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from sketches.core.atomic import FilePath
from sketches.core.kernels import Array
from stream_mincut.errors import InputError
from stream_mincut.outputs.paths import open_output
from stream_mincut.outputs.streams import is_stream
from stream_mincut.outputs.tables import in_order
from stream_mincut.solvers.cactus.structure import Cactus, Drawing

VERSION = 1
_NOT_XML = re.compile("[\x7f-\x9f\ud800-\udfff\ufffe\uffff]")  # and not escaped by JSON already
_GRAPHML_KEYS = {
    "graph": {"format": "string", "version": "int", "value": "double", "count": "long", "components": "long"},
    "node": {"size": "long", "vertices": "string"},
    "edge": {"weight": "double", "cycle": "long"},
}


class NamedCactus(NamedTuple):
    """A disconnected graph has no cactus, and its components stand in as nodes with no edges."""

    cactus: Cactus | None
    node: Array  # of each vertex
    ids: list[Any]
    side: Array  # of the most balanced cut, as a mask
    value: int | float

    def named(self, vertices: Array) -> list[Any]:
        """Their ids, in order if they have one."""
        return in_order([self.ids[vertex] for vertex in vertices.tolist()])

    def drawing(self) -> Drawing:
        if self.cactus is not None:
            return self.cactus.drawing()
        none = np.zeros(0, np.int32)
        return Drawing(self.node, int(self.node.max()) + 1, none, none, none)

    def facts(self) -> dict[str, Any]:
        counted = {"components": self.drawing().nodes} if self.cactus is None else {"count": self.cactus.count_cuts()}
        return {"format": "stream-mincut cactus", "version": VERSION, "value": self.value, **counted}

    def nodes(self) -> Iterator[tuple[int, dict[str, Any]]]:
        node, count, *_ = self.drawing()
        order, starts = np.argsort(node, kind="stable"), np.append(0, np.cumsum(np.bincount(node, minlength=count)))
        for number, (low, high) in enumerate(pairwise(starts.tolist())):
            yield number, {"size": high - low, "vertices": self.named(order[low:high])}

    def edges(self) -> Iterator[tuple[int, int, dict[str, Any]]]:
        """A bridge weighs the minimum cut, and an edge of a cycle half of it."""
        half = self.value // 2 if isinstance(self.value, int) and not self.value % 2 else self.value / 2
        for u, v, cycle in zip(*(column.tolist() for column in self.drawing()[2:]), strict=True):
            yield u, v, {"weight": self.value} if cycle < 0 else {"weight": half, "cycle": cycle}


def check_cactus_path(path: FilePath | None) -> None:
    if not isinstance(path, str | os.PathLike | None):
        raise InputError(f"cactus={path!r} is not a path. The result's to_networkx() gives the cactus without a file.")
    if path is not None and not is_stream(path) and Path(path).suffix.lower() not in (".json", ".graphml"):
        raise InputError(f"Cannot write {path}: a cactus is JSON or GraphML. End its name in .json or .graphml.")


def write_cactus(path: FilePath, cactus: NamedCactus) -> None:
    """In the format that the extension names. A stream with neither gets JSON."""
    check_cactus_path(path)
    lines = _graphml_lines if Path(path).suffix.lower() == ".graphml" else _json_lines
    with open_output(path) as file:
        for line in lines(cactus):
            file.write(line.encode())


def _json(value: Any, ensure_ascii: bool = True) -> str:
    """JSON has no infinity, so that is a string, as in the commands' own JSON."""
    if isinstance(value, dict):
        value = {key: "inf" if item == math.inf else item for key, item in value.items()}
    return json.dumps(
        value, ensure_ascii=ensure_ascii, default=lambda one: one.isoformat() if hasattr(one, "isoformat") else str(one)
    )


def _json_lines(cactus: NamedCactus) -> Iterator[str]:
    """The node-link layout of networkx and D3."""
    yield f'{{"directed": false, "multigraph": false, "graph": {_json(cactus.facts())},\n"nodes": ['
    for number, data in cactus.nodes():
        yield f"{',' * bool(number)}\n{_json({'id': number, **data})}"
    yield '],\n"edges": ['
    for number, (u, v, data) in enumerate(cactus.edges()):
        yield f"{',' * bool(number)}\n{_json({'source': u, 'target': v, **data})}"
    yield "]}\n"


def _graphml_lines(cactus: NamedCactus) -> Iterator[str]:
    """GraphML has no lists, so a node's vertices are the text of a JSON array."""

    def text(value: Any) -> str:
        if isinstance(value, list):
            value = _NOT_XML.sub(lambda found: f"\\u{ord(found[0]):04x}", _json(value, ensure_ascii=False))
        return "Infinity" if value == math.inf else escape(str(value))

    def data(values: dict[str, Any]) -> str:
        return "".join(f'<data key="{key}">{text(value)}</data>' for key, value in values.items())

    yield '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for owner, keys in _GRAPHML_KEYS.items():
        for key, kind in keys.items():
            yield f'<key id="{key}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>\n'
    yield f'<graph edgedefault="undirected">{data(cactus.facts())}\n'
    for number, values in cactus.nodes():
        yield f'<node id="{number}">{data(values)}</node>\n'
    for u, v, values in cactus.edges():
        yield f'<edge source="{u}" target="{v}">{data(values)}</edge>\n'
    yield "</graph>\n</graphml>\n"
