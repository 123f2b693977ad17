"""The shapes of the daemon's replies. docs/queries.md explains each field."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np

Id = str | int | np.integer[Any]
Where = Mapping[str, Any]
Corners = Sequence[Sequence[float]]
Reply = dict[str, Any]


class _Standing(TypedDict, total=False):
    cluster: int
    time: str
    part: int
    novelty: float


class Node(_Standing):
    id: str
    coords: list[float]
    state: str
    attrs: dict[str, Any]


class Neighbor(Node):
    distance: float


class Suggestion(Node):
    score: float
    via: list[str]


class Suggestions(list[Suggestion]):
    """A list, the likeliest first. missing has the basket's unknown ids."""

    missing: list[str]


class Edge(TypedDict):
    source: str
    target: str
    weight: float
    distance: float


# "from" is a keyword, and so cannot be declared in a class.
_ClusterOrigin = TypedDict("_ClusterOrigin", {"from": int}, total=False)


class _ClusterExtras(_ClusterOrigin, total=False):
    named: bool
    placed: int
    parent: int
    parts: int
    ended: int
    within: int


class Cluster(_ClusterExtras):
    id: int
    name: str
    size: int
    center: list[float]
    terms: list[str]
    examples: list[str]
    since: int
    added: int


class _SnapshotExtras(TypedDict, total=False):
    local: bool
    device: str
    clusters: dict[str, Any]


class Snapshot(_SnapshotExtras):
    space: str
    epoch: int
    version: int
    frame: int
    seq: int
    applied_seq: int
    time: str
    trigger: str
    nodes: int
    edges: int
    dim: int
    added: int
    removed: int
    method: str
    effort: str
    rounds: int
    duration_ms: int
    distortion: float
    aligned: bool
    moved: dict[str, float]


class Rejection(TypedDict):
    seq: int
    index: int
    code: str
    message: str
    event: Any
