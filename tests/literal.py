"""A slow, literal transcription of the paper's Algorithms 1 to 3, and of the repair, over every choice.

It was written from their descriptions and imports nothing from the project, so that comparing the two
means something. An assignment `R` is a frozenset of (paper, reviewer) pairs.
"""

from functools import lru_cache
from itertools import combinations, permutations, product


def outcomes(agents, papers, k_p, k_a, repaired):
    """Every final assignment of the real papers. `papers` maps an id to (author, strict ranking)."""
    author = {paper: writer for paper, (writer, _) in papers.items()}
    counts = {i: list(author.values()).count(i) for i in agents}
    dummies = {("dummy", i, n): i for i in agents for n in range(max(counts.values()) - counts[i])}
    conference = Conference(list(agents), author | dummies, k_p, k_a)

    stops = set()
    for rankings in product(*(permutations([a for a in agents if a != i]) for i in dummies.values())):
        sigma = {p: ranking for p, (_, ranking) in papers.items()} | dict(zip(dummies, rankings, strict=True))
        stops |= conference.pra_ttc(sigma)

    finals = set()
    for R, U, L, first in stops:
        if not U:
            finals.add(R)
        elif repaired:
            finals.update(done for s in first for done in conference.repair(R, U | L, s))
        else:
            finals.update(conference.filling_gaps(R, U, L))
    return {frozenset((paper, i) for paper, i in R if paper in papers) for R in finals}


def blocked(agents, papers, k_p, k_a, outcome):
    """Can some papers leave so that each of their authors has a better reviewer in some position?"""

    def better_somewhere(paper, new):
        place = list(papers[paper][1]).index
        before, after = sorted(map(place, reviewers(frozenset(outcome), paper))), sorted(map(place, new))
        return any(a < b for a, b in zip(after, before, strict=True))

    for size in range(1, len(papers) + 1):
        for leaving in combinations(papers, size):
            coalition = {papers[p][0] for p in leaving}
            panels = [combinations(coalition - {papers[p][0]}, k_p) for p in leaving]
            for new in product(*panels):
                valid = all(sum(i in panel for panel in new) <= k_a for i in agents)
                pairs = zip(leaving, new, strict=True)
                if valid and {papers[p][0] for p, panel in pairs if better_somewhere(p, panel)} == coalition:
                    return True
    return False


@lru_cache(4096)
def reviewers(R, paper):
    return frozenset(i for p, i in R if p == paper)


@lru_cache(4096)
def load(R, agent):
    return sum(i == agent for _, i in R)


@lru_cache(65536)
def cycles(edges):
    """Every simple cycle of a graph given as a set of edges, as a frozenset of edges."""

    def extend(path):
        for tail, head in edges:
            if tail == path[-1] and head == path[0]:
                yield frozenset(zip(path, [*path[1:], head], strict=True))
            elif tail == path[-1] and head not in path:
                yield from extend([*path, head])

    return {cycle for tail, _ in edges for cycle in extend([tail])}


def ends(start, step):
    """Where a loop can stop. `step` yields each possible next state, and None if the loop may stop here."""
    seen, todo, stopped = {start}, [start], set()
    while todo:
        state = todo.pop()
        following = set(step(state))
        assert following, f"the algorithm can neither go on nor stop at {state}"
        if None in following:
            stopped.add(state)
        todo.extend(following - seen - {None})
        seen |= following
    return stopped


class Conference:
    """The agents and papers after padding."""

    def __init__(self, N, author, k_p, k_a):
        self.N, self.author, self.k_p, self.k_a = N, author, k_p, k_a

    def incomplete(self, R, i):
        return [p for p, writer in self.author.items() if writer == i and len(reviewers(R, p)) < self.k_p]

    def unfinished(self, R):
        return [i for i in self.N if self.incomplete(R, i)]

    def pra_ttc(self, sigma):
        """Algorithm 2. Each result is R, U, L, and the members of L who finished first."""

        def one_round(state):
            R, finished = state
            U = self.unfinished(R)
            if not U:
                yield None
                return
            done = [i for i in self.N if i not in U]
            for picks in product(*(self.incomplete(R, i) for i in U)):
                pick = dict(zip(U, picks, strict=True))
                edges = set()
                for i, p in pick.items():
                    free = [j for j in sigma[p] if (p, j) not in R and load(R, j) < self.k_a]
                    if free:
                        edges.add((i, free[0]))
                for targets in product(U, repeat=len(done)):
                    found = cycles(frozenset([*edges, *zip(done, targets, strict=True)]))
                    if not found:
                        yield None
                    for cycle in found:
                        after = R | {(pick[i], j) for i, j in cycle if i in U}
                        now = frozenset(i for i in U if not self.incomplete(after, i))
                        yield after, (*finished, now) if now else finished

        results = set()
        for R, finished in ends((frozenset(), ()), one_round):
            U = frozenset(self.unfinished(R))
            if not U:
                results.add((R, U, frozenset(), frozenset()))
                continue
            assert len(U) <= self.k_p
            for orders in product(*map(permutations, finished)):
                order = [i for together in orders for i in together]
                L = frozenset(order[-(self.k_p - len(U) + 1) :])
                results.add((R, U, L, next(L & together for together in finished if L & together)))
        return results

    def greedy_graph(self, R):
        """Each edge, with the papers that it is due to."""
        due = {
            (i, j): [p for p in self.incomplete(R, i) if (p, j) not in R]
            for i, j in permutations(self.unfinished(R), 2)
        }
        return {edge: papers for edge, papers in due.items() if papers}

    def filling_gaps(self, R, U, L):
        """Algorithm 3. Agents only move from U to L, so their union is fixed."""

        def phase_1(R):
            graph = self.greedy_graph(R)
            found = cycles(frozenset(graph))
            if not found:
                yield None
            for cycle in found:
                for pairs in product(*([(p, j) for p in graph[i, j]] for i, j in cycle)):
                    yield R | set(pairs)

        for acyclic in ends(R, phase_1):
            graph = self.greedy_graph(acyclic)
            for rho in permutations(self.unfinished(acyclic)):
                if all(rho.index(i) < rho.index(j) for i, j in graph):
                    yield from self.phase_2(acyclic, U | L, rho)

    def phase_2(self, R, W, rho):
        def swap(R):
            i = next((i for i in rho if self.incomplete(R, i)), None)
            if i is None:
                yield None
                return
            for p, (q, writer) in product(self.incomplete(R, i), self.author.items()):
                if writer in W - {i} and len(reviewers(R, q)) == self.k_p and (q, i) not in R:
                    for j in reviewers(R, q) - reviewers(R, p) - {i}:
                        yield R - {(q, j)} | {(p, j), (q, i)}

        return ends(R, swap)

    def repair(self, R, W, s):
        """Complete the papers of W by simple augmenting paths."""

        def paths(R, p, leaver, papers, agents):
            """Paper p, which `leaver` has just given up, takes a reviewer. No paper or agent comes twice."""
            for j in self.N:
                if j == self.author[p] or (p, j) in R or j in agents:
                    continue
                if self.author[p] == s and not (leaver is not None and leaver not in W and j in W):
                    continue
                if load(R, j) < self.k_a:
                    yield R | {(p, j)}
                    continue
                for q, writer in self.author.items():
                    if writer in W and (q, j) in R and q not in papers:
                        yield from paths(R - {(q, j)} | {(p, j)}, q, j, papers | {q}, agents | {j})

        def augment(R):
            short = [p for i in W for p in self.incomplete(R, i)]
            if not short:
                yield None
            for p in short:
                yield from paths(R, p, None, {p}, set())

        return ends(R, augment)
