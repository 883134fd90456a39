"""Products with the same changeovers, as one node that a tour visits several times.

That removes the symmetry of families, and needs no triangle inequality.
"""

from collections import defaultdict

import numpy as np

from lotwheel.instances.arrays import Floats, Ints


class Classes:
    def __init__(self, criteria: Floats) -> None:
        """Take weights shaped (criterion, from, to), whose diagonal and column minima are 0."""
        largest = np.where(np.isfinite(criteria), criteria, 0.0).max(axis=(1, 2), keepdims=True)
        keys = np.round(criteria / np.where(largest > 0, largest, 1.0), 12)
        found = defaultdict[bytes, list[int]](list)
        for node in range(criteria.shape[1]):
            found[keys[:, node].tobytes() + keys[:, :, node].tobytes()].append(node)
        self.members = list(found.values())
        self.visits = np.array([len(nodes) for nodes in self.members])
        firsts = np.array([nodes[0] for nodes in self.members])
        self.criteria = criteria[:, firsts[:, None], firsts]
        self.of = np.empty(criteria.shape[1], dtype=int)
        for number, nodes in enumerate(self.members):
            self.of[nodes] = number
        self.most = np.minimum.outer(self.visits, self.visits) - np.eye(len(firsts), dtype=int) * (
            len(firsts) > 1
        )
        """How often each arc can be used."""
        self.most[np.isinf(self.criteria).any(axis=0)] = 0

    def tour(self, tails: Ints, heads: Ints, uses: Ints) -> Ints:
        """Return Hierholzer's walk over arcs that leave each class as often as it is visited."""
        exits = defaultdict[int, list[int]](list)
        # Loops come last, and so are taken first: a family's products stay together.
        for at in np.argsort(tails == heads, kind="stable").tolist():
            exits[int(tails[at])] += [int(heads[at])] * int(uses[at])
        stack, walk = [0], []
        while stack:
            if exits[stack[-1]]:
                stack.append(exits[stack[-1]].pop())
            else:
                walk.append(stack.pop())
        unused = [iter(nodes) for nodes in self.members]
        return np.array([next(unused[number]) for number in walk[:0:-1]], dtype=int)

    def paths(self, tails: Ints, heads: Ints, flows: Floats) -> list[list[int]]:
        """Return paths along the arcs with the most flow."""
        paths = {node: [node] for node in range(len(self.of))}
        start_of = {node: node for node in paths}
        ends, starts = ([dict.fromkeys(nodes) for nodes in self.members] for _ in range(2))
        for at in np.argsort(-flows, kind="stable").tolist():
            leaving, entering = ends[tails[at]], starts[heads[at]]
            for _ in range(max(1, round(flows[at]))):
                pairs = ((end, start) for end in leaving for start in entering)
                if pair := next((p for p in pairs if start_of[p[0]] != p[1]), None):
                    end, start = pair
                    del leaving[end], entering[start]
                    first = start_of.pop(end)
                    paths[first] += paths.pop(start)
                    start_of[paths[first][-1]] = first
        return list(paths.values())
