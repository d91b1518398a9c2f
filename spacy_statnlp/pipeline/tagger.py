"""The tagger component: tags on the Doc, and on request their probabilities and alternatives."""

from collections.abc import Iterator
from typing import NamedTuple

from spacy.tokens import Doc

from ..errors import SettingError
from ..tagging._lattice import Lattice
from ..tagging.crf import CRFTagger
from .annotator import Annotator


class Tag(NamedTuple):
    """Attributes that the tagger does not set are empty."""

    tag: str
    pos: str
    morph: str


class TagSequence(NamedTuple):
    """The tags of the tokens `tokens`, which are those of one sentence without its whitespace."""

    tokens: list[int]
    tags: list[Tag]
    log_probability: float


class Tagger(Annotator):
    """The alternatives are always those of the bare words: tags already on the Doc do not narrow them."""

    learner: CRFTagger

    def marginals(self, doc: Doc) -> list[dict[Tag, float]]:
        """For each token, its candidates with their probabilities, likeliest first; nothing for whitespace."""
        tags, result = self._tags(), [dict[Tag, float]() for _ in range(len(doc))]
        for tokens, lattice in self._lattices(doc):
            _, starts, node_tags, probabilities = lattice.marginals()
            nodes = list(zip(map(tags.__getitem__, node_tags.tolist()), probabilities.tolist(), strict=True))
            for token, start, end in zip(tokens, starts.tolist(), starts[1:].tolist(), strict=False):
                result[token] = dict(sorted(nodes[start:end], key=lambda node: -node[1]))
        return result

    def n_best(self, doc: Doc, n: int) -> list[list[TagSequence]]:
        """For each sentence that has words, up to `n` sequences, best first."""
        if n < 1:
            raise SettingError(f"n must be at least 1, not {n}")
        tags, result = self._tags(), []
        for tokens, lattice in self._lattices(doc):
            log_z = lattice.marginals()[0]
            paths = lattice.n_best(n)
            result.append([TagSequence(tokens, [tags[tag] for tag in path], score - log_z) for path, score in paths])
        return result

    def _tags(self) -> list[Tag]:
        self.require_trained()
        tagset = self.learner.tagset
        values = (dict(zip(tagset.attrs, tag, strict=True)) for tag in tagset.tags)
        return [Tag(tag.get("TAG", ""), tag.get("POS", ""), tag.get("MORPH", "").strip("_")) for tag in values]

    def _lattices(self, doc: Doc) -> Iterator[tuple[list[int], Lattice]]:
        batch, sentences = self.read([doc], overwrite=True)
        return zip(batch.tokens_by_sentence(), self.learner.lattices(sentences), strict=True)
