"""What each release saved for later ones to open: tests/fixtures/VERSION/NAME.zip, from scripts/make_fixtures.py.

An archive has `pipeline/`, the Docs that it made of some texts in `docs.spacy`, and their snapshots in `expected.json`.
`files.zip` has the models and Docs that commands write.
"""

import json
import zipfile
from pathlib import Path

import spacy_statnlp

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"
CURRENT = FIXTURES / ".".join(spacy_statnlp.__version__.split(".")[:2])
FILES = "files"


def unpack(archive, folder):
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(folder)
    return folder


def snapshot(doc):
    """The Doc's annotation as JSON data, read through the public API. Attributes without a value are left out, so
    that a release may add its own.
    """
    found = {
        "text": doc.text,
        "tokens": [(t.text, t.is_sent_start, t.tag_, t.pos_, str(t.morph), t.lemma_, t.head.i, t.dep_) for t in doc],
        "cats": doc.cats,
        "phrases": [(span.start, span.end, span.label_) for span in doc.spans.get("constituents", ())],
    }
    if found["phrases"]:
        sentences = doc.sents if doc.has_annotation("SENT_START") else [doc[:]]
        found["trees"] = [(sentence._.parse_string, sentence._.is_fallback) for sentence in sentences]
    for name in ("translation", "log_prob", "perplexity", "alignment"):
        found[name] = _extension(doc, name)
    for name in ("analyses", "candidates", "log_prob"):
        values = [_extension(token, name) for token in doc]
        found[f"token {name}"] = values if any(values) else None
    if links := found["alignment"]:
        found["posteriors"], found["score"] = links.posteriors, links.score
    return json.loads(json.dumps({name: value for name, value in found.items() if value}))


def _extension(owner, name):
    return owner._.get(name) if owner.has_extension(name) else None
