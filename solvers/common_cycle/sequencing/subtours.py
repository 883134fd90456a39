"""Sets of nodes that a fractional tour does not leave often enough."""

import heapq

from lotwheel.instances.arrays import Floats, Ints

_VIOLATED = 2 - 1e-4


def closed_sets(size: int, tails: Ints, heads: Ints, flows: Floats) -> list[list[int]]:
    """Return sets that the flow hardly leaves, if there are any. This is Stoer and Wagner's minimum
    cut, with the contractions of Padberg and Rinaldi. Flow in equals flow out."""
    links: dict[int, dict[int, float]] = {node: {} for node in range(size)}
    for tail, head, flow in zip(tails.tolist(), heads.tolist(), flows.tolist(), strict=True):
        if tail != head:
            links[tail][head] = links[head][tail] = links[tail].get(head, 0.0) + flow
    members = {node: [node] for node in links}
    found: list[list[int]] = []
    waiting = list(links)

    def merge(kept: int, gone: int) -> None:
        members[kept] = members[kept] + members.pop(gone)
        for other, flow in links.pop(gone).items():
            del links[other][gone]
            if other != kept:
                links[kept][other] = links[other][kept] = links[kept].get(other, 0.0) + flow
        waiting.append(kept)

    while len(links) > 1:
        if not waiting:
            merge(*_last_two(links))
        elif (node := waiting.pop()) in links:
            degree = sum(links[node].values())
            if degree < _VIOLATED:
                found.append(members[node])
            if not links[node]:
                del links[node]
                continue
            closest = max(links[node], key=links[node].__getitem__)
            if links[node][closest] >= min(2, degree / 2) - 1e-9:
                merge(closest, node)
    return found


def _last_two(links: dict[int, dict[int, float]]) -> tuple[int, int]:
    """Return the last two by closest attachment. No cut between them beats the last's own."""
    attached, order = dict.fromkeys(links, 0.0), []
    heap = [(0.0, node) for node in sorted(links)]
    while attached:
        if (node := heapq.heappop(heap)[1]) in attached:
            del attached[node]
            order.append(node)
            for other, flow in links[node].items():
                if other in attached:
                    attached[other] += flow
                    heapq.heappush(heap, (-attached[other], other))
    return order[-2], order[-1]
