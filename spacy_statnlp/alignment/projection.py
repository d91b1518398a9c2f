"""Carries spans and word labels from the source of a pair to its target."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable

from ..errors import SettingError
from ..formats.links import Alignment, Link

# Below the aligner's own threshold, and above the links that only attach a function word to its neighbour.
MIN_POSTERIOR = 0.4


class Projection:
    """Links with a posterior below `min_posterior` are not followed. Links without posteriors all are."""

    def __init__(self, links: Iterable[Link], lengths: tuple[int, int], min_posterior: float = MIN_POSTERIOR) -> None:
        posteriors = links.posteriors if isinstance(links, Alignment) else ()
        links = list(links)
        self._targets: dict[int, dict[int, float]] = defaultdict(dict)
        self._sources: dict[int, dict[int, float]] = defaultdict(dict)
        for (i, j), posterior in zip(links, posteriors or [1.0] * len(links), strict=True):
            if not (0 <= i < lengths[0] and 0 <= j < lengths[1]):
                raise SettingError(f"the link {i}-{j} lies outside a pair of {lengths[0]} and {lengths[1]} tokens")
            if posterior >= min_posterior:
                self._targets[i][j] = self._sources[j][i] = posterior
        self._linked = sorted(self._sources)

    def words(self) -> dict[int, int]:
        """For each linked target word, its likeliest source word; the last of those that are equally likely."""
        return {j: max(sources, key=lambda i: (sources[i], i)) for j, sources in self._sources.items()}

    def span(self, start: int, end: int) -> tuple[int, int] | None:
        """The target words that the source's `start` to `end` is linked to, and any unlinked ones between them.

        Where words that translate something else come between, only the part with the most weight is kept, so that
        one stray link cannot stretch a name over the sentence.
        """
        weights: dict[int, float] = defaultdict(float)
        for i in range(start, end):
            for j, posterior in self._targets.get(i, {}).items():
                weights[j] += posterior
        runs: list[list[int]] = []
        for j in sorted(weights):
            if not runs or bisect_left(self._linked, j) > bisect_right(self._linked, runs[-1][-1]):
                runs.append([])
            runs[-1].append(j)
        best = max(runs, key=lambda run: sum(map(weights.__getitem__, run)), default=None)
        return None if best is None else (best[0], best[-1] + 1)
