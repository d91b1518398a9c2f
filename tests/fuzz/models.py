"""A saved model whose state is changed and given a valid checksum again, then loaded and used."""

from spacy_statnlp.formats.model_file import ModelFormat, _parse
from spacy_statnlp.pipeline.doc_formats import format_named

from .mutation import mutate_state
from support.tiny_models import RECIPES, build, examples_of, model_of


def opened(value):
    """A state in which each model file that it holds as bytes stands as {(kind, version): state}."""
    if isinstance(value, bytes) and value.startswith(b"STATNLP"):
        contents = _parse(value)
        return {(contents["kind"], contents["version"]): opened(contents["state"])}
    return {key: opened(part) for key, part in value.items()} if isinstance(value, dict) else value


def sealed(value):
    """The inverse of `opened`."""
    if not isinstance(value, dict):
        return value
    first = next(iter(value), None)
    if isinstance(first, tuple):
        return ModelFormat(*first).dumps(sealed(value[first]))
    return {key: sealed(part) for key, part in value.items()}


class ModelTarget:
    def __init__(self, name, folder):
        self.nlp, self.texts, self.output = build(name), RECIPES[name].texts, folder / "written"
        self.model, self.examples = model_of(self.nlp), examples_of(self.nlp, name, 1)
        self.docs = list(self.nlp.pipe(self.texts, disable=[name]))
        with self.model.format.loading(self.model.to_bytes()) as state:
            self.state = opened(state)

    def original(self):
        return self.model.format.dumps(sealed(self.state))

    def mutated(self, random):
        """The file's bytes, and what was changed."""
        state, change = mutate_state(self.state, random)
        return self.model.format.dumps(sealed(state)), change

    def run(self, data, random):
        model = self.model.from_bytes(data)
        is_tokenizer = model is self.nlp.tokenizer
        docs = list(map(model, self.texts if is_tokenizer else [doc.copy() for doc in self.docs]))
        for writer in ("conllu", "jsonl"):
            format_named(writer).write(docs[:1], self.output)
        list(model.describe(3))
        if not is_tokenizer:
            model.update(self.examples)
        model.to_bytes()
