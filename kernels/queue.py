"""The event priority queue: a tournament tree with one leaf for each disk.

Node p holds the earlier of nodes 2p and 2p + 1, so node 1 is the next event; disk i of n owns node n + i.
A node is two uint64: the bits of the time, which order as the time does, and a tag that names the disks.
Simultaneous collisions therefore come in the order of their disks' indices, whoever predicted them.
"""

import numpy as np
from numba import int64, uint64

from roughdisks.kernels.jit import inline
from roughdisks.kernels.records import Records
from roughdisks.kernels.simd import lesser_pair

Tree = Records  # 2 n nodes, which need no clearing: once every disk has posted, all are right
# The time, the owner, the partner (the owner again for a crossing), and whether a crossing is vertical.
Event = tuple[float, int, int, bool]

NODE = np.dtype([("time", "u8"), ("tag", "u8")], align=True)
MAX_DISKS = 2**30  # two indices and two more bits fit in a tag


@inline
def collision_tag(i: int, j: int) -> int:
    """For the collision with j that disk i predicted."""
    return min(i, j) << 32 | max(i, j) << 2 | (i > j)


@inline
def crossing_tag(i: int, vertical: int) -> int:
    return i << 32 | i << 2 | vertical


@inline
def read(tree: Tree, node: int) -> Event:
    tag = int64(tree[uint64(node)].tag)
    low, high = tag >> 32 & MAX_DISKS - 1, tag >> 2 & MAX_DISKS - 1
    swap = (low ^ high) & -(tag & 1)
    time = np.uint64(tree[uint64(node)].time).view(np.float64)
    return time, low ^ swap, high ^ swap, tag & 1 == 1


@inline
def post(tree: Tree, i: int, time: float, tag: int) -> None:
    """Replace the event of disk i, and replay its matches up to the root."""
    winner = np.float64(time).view(np.uint64), uint64(tag)
    node = uint64(len(tree) // 2 + i)
    # Every leaf climbs as far as the deepest, so the loop's end is foreseen. Shallower leaves go one
    # step past the root, into the unused node 0.
    deepest = len(tree) - 1
    while deepest:
        tree[node].time, tree[node].tag = winner
        rival = node ^ uint64(1)
        winner = lesser_pair(winner, (tree[rival].time, tree[rival].tag))
        node >>= uint64(1)
        deepest >>= 1
