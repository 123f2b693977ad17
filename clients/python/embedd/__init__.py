"""A client for embedd, which keeps a live map of vectors or of a graph.

space = embedd.Space("docs")
space.add_nodes(ids, vectors=embeddings)
space.solve()
ids, xy = space.to_array()
"""

from ._errors import Error, Refused
from ._space import Space, spaces
from ._types import (
    Cluster,
    Edge,
    Neighbor,
    Node,
    Rejection,
    Snapshot,
    Suggestion,
    Suggestions,
)

__all__ = [
    "Cluster",
    "Edge",
    "Error",
    "Neighbor",
    "Node",
    "Refused",
    "Rejection",
    "Snapshot",
    "Space",
    "Suggestion",
    "Suggestions",
    "spaces",
]
