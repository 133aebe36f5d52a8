"""The cluster tree. With v clusters to choose from, they are nodes v to 2v - 1.

Node i has children 2i and 2i + 1. This is beamloop's numbering of the tree of Pachler (2024), section 5.4.3.
"""

import numpy as np

from ....models.support.arrays import Ints


class Tree:
    """A leaf serves every node above it, so satellites only ever take leaves.

    Leaves are counted from left to right, so that node n has leaves `first[n]` up to, and without, `last[n]`.
    """

    def __init__(self, leaves: int) -> None:
        nodes = np.arange(leaves, 2 * leaves)
        self.leaf_node: Ints = nodes[np.argsort(nodes / 2 ** np.floor(np.log2(nodes)))]
        self.first, self.last = np.zeros((2, 2 * leaves), np.int64)
        self.first[self.leaf_node], self.last[self.leaf_node] = np.arange(leaves), np.arange(leaves) + 1
        for node in range(leaves - 1, 0, -1):
            self.first[node], self.last[node] = self.first[2 * node], self.last[2 * node + 1]

    def __len__(self) -> int:
        return len(self.leaf_node)
