"""The constituency parsers on CRAFT: F1 from given words with predicted tags, speed beside spaCy, and training cost.

Names on the command line choose among the systems.
"""

import harness  # isort: skip

import sys
import tempfile
from pathlib import Path
from statistics import mean

import spacy

from spacy_statnlp.pipeline.doc_formats import ScoreOptions, format_named

SMALL = {"corpora.train.limit": 300}
# Where training is short, scoring all of dev after each epoch would be most of its cost.
BRIEF = {"corpora.dev.limit": 10}
SYSTEMS = {
    "crf_parser": ("constituency", {}),
    "pcfg_parser": ("pcfg_parser", {}),
    "pcfg_parser_plain": ("pcfg_parser", {**BRIEF, "components.parser.latent_cycles": 0}),
    "collins_parser": ("collins_parser", BRIEF),
    "shift_reduce_parser": ("shift_reduce_parser", {}),
    "crf_parser_3000_trees": ("constituency", SMALL | BRIEF),
    "shift_reduce_parser_3000_trees": ("shift_reduce_parser", SMALL | BRIEF),
}


def train(name):
    craft = harness.data_folder() / "craft"
    config, overrides = SYSTEMS[name]
    return harness.train(f"craft_{name}", config, craft / "train.mrg", craft / "dev.mrg", "en", overrides)


def parse(model, gold):
    """(PARSEVAL's figures, the number of fallbacks, words per second)."""
    nlp, brackets = spacy.load(model), format_named("ptb")
    docs, parsed = harness.bare_docs(nlp, gold), []
    seconds = harness.cpu_seconds(lambda: parsed.extend(nlp.pipe(docs)))
    with tempfile.TemporaryDirectory() as folder:
        brackets.write(parsed, Path(folder) / "parsed.mrg")
        figures = brackets.score(gold, Path(folder) / "parsed.mrg", ScoreOptions()).figures
    fallbacks = sum(sentence._.is_fallback for doc in parsed for sentence in doc.sents)
    return figures, fallbacks, sum(map(len, docs)) / seconds


def peer_speed(gold):
    peer = spacy.load(harness.spacy_peer())
    docs = harness.bare_docs(peer, gold)[::4]
    return sum(map(len, docs)) / harness.cpu_seconds(lambda: list(peer.pipe(docs)))


def main(names=()):
    gold = harness.data_folder() / "craft/dev.mrg"
    models = {name: train(name) for name in names or SYSTEMS}
    peers, rows = [peer_speed(gold)], []
    for name, trained in models.items():
        figures, fallbacks, speed = parse(trained.path, gold)
        # spaCy runs before and after each system, since a shared machine changes pace.
        peers.append(peer_speed(gold))
        accuracy = [figures[key] for key in ("F1", "exact match", "tag accuracy")]
        cost = [trained.cpu_seconds / 60, round(trained.peak_megabytes), round(trained.megabytes)]
        rows.append([name, *accuracy, fallbacks, round(speed), speed / mean(peers[-2:]), *cost])
    header = [
        "System",
        "F1",
        "Exact",
        "Tags",
        "Fallbacks",
        "Words/s",
        "x spaCy",
        "Training (min)",
        "Peak MB",
        "Model MB",
    ]
    harness.print_table(f"Constituents on CRAFT dev (spaCy: {mean(peers):,.0f} words/s)", header, rows)


if __name__ == "__main__":
    main(sys.argv[1:])
