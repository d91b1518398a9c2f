"""The dependency parsers beside one another, and Chu-Liu-Edmonds beside ufal.chu_liu_edmonds.

Arguments name the runs, such as mst_parser:cs_mix, or `decoders`.
"""

import harness  # isort: skip

import sys
from functools import partial
from pathlib import Path

import numpy as np
import spacy

from spacy_statnlp.dependency.decoders import chu_liu_edmonds
from spacy_statnlp.formats.conllu import read_conllu
from spacy_statnlp.metrics.treebank import score_treebank
from spacy_statnlp.pipeline.doc_formats import ReadOptions, format_named

TREEBANKS = ("en_ewt", "cs_mix", "tr_imst")
RUNS = (
    *(f"{config}:{treebank}" for treebank in TREEBANKS for config in ("mst_parser", "ensemble_parser")),
    *("first_order:en_ewt", "small:en_ewt", "small_with_classes:en_ewt", "decoders"),
)
# The small runs learn from 2,000 trees; the classes come from the text of all the training sentences.
RAW_TEXT, SMALL = harness.MODELS / "raw_text.txt", {"corpora.train.limit": 200, "training.max_epochs": 6}
VARIANTS = {
    "first_order": ("mst_parser", {"components.parser.order": 1}),
    "small": ("arc_eager_parser", SMALL),
    "small_with_classes": ("word_classes", {**SMALL, "paths.raw_text": RAW_TEXT}),
}
ROUNDS = 3


def members_alone(ensemble: Path) -> dict[str, Path]:
    """The pipeline with each member in the ensemble's place, which saves training those parsers again."""
    nlp, paths = spacy.load(ensemble), {}
    for member in nlp.get_pipe("parser").learner.members.values():
        factory, saved = member.learner.format.kind, member.learner.format.dumps(member.learner.get_state())
        nlp.replace_pipe("parser", factory).from_bytes(saved)
        paths[f"its {factory}"] = ensemble.parent / factory
        nlp.to_disk(ensemble.parent / factory)
    return paths


def accuracy(model: Path, dev: Path) -> list[float]:
    nlp, predicted = spacy.load(model), model.with_suffix(".conllu")
    conllu = format_named("conllu")
    conllu.write(nlp.pipe(conllu.read(dev, nlp.vocab, ReadOptions(annotated=False))), predicted)
    report = score_treebank(list(read_conllu(dev)), list(read_conllu(predicted)))
    by_length, crossing = report.tables["By arc length"], report.tables["By projectivity"]["non-projective"]
    return [
        *(report.figures[name] for name in ("UPOS", "UAS", "LAS")),
        *(by_length[band]["F1"] for band in ("1", "7-14")),
        *(crossing[name] for name in ("precision", "recall")),
    ]


def decoder_speeds() -> list[list]:
    from ufal.chu_liu_edmonds import chu_liu_edmonds as peer

    rows = []
    for n_words, n_matrices in ((30, 2000), (300, 30)):
        matrices = list(np.random.default_rng(0).normal(size=(n_matrices, n_words + 1, n_words + 1)))
        rounds = [
            [harness.cpu_seconds(partial(list, map(decode, matrices))) for decode in (chu_liu_edmonds, peer)]
            for _ in range(ROUNDS)
        ]
        ours, theirs = np.min(rounds, axis=0) * 1e6 / n_matrices
        rows.append([n_words, round(ours), round(theirs), f"{theirs / ours:.1f}x"])
    return rows


def main(runs: list[str]) -> None:
    accuracies, english = [], {}
    for name, treebank in (run.split(":") for run in runs if run != "decoders"):
        folder, (config, overrides) = harness.data_folder() / "ud" / treebank, VARIANTS.get(name, (name, {}))
        train, dev, lang = folder / "train.conllu", folder / "dev.conllu", treebank.partition("_")[0]
        if "paths.raw_text" in overrides:
            RAW_TEXT.parent.mkdir(parents=True, exist_ok=True)
            RAW_TEXT.write_text("".join(f"{sentence.text()}\n" for sentence in read_conllu(train)), "utf-8")
        model = harness.train(f"{name}_{treebank}", config, train, dev, lang, overrides).path
        models = {name: model, **(members_alone(model) if config == "ensemble_parser" else {})}
        accuracies += [[treebank, system, *accuracy(path, dev)] for system, path in models.items()]
        english |= models if treebank == "en_ewt" and not name.startswith("small") else {}
    if accuracies:
        metrics = ["UPOS", "UAS", "LAS", "Length 1 F1", "Length 7-14 F1", "Non-projective P", "Non-projective R"]
        harness.print_table("Accuracy", ["Data", "Parser", *metrics], accuracies)
    if english:
        dev = harness.data_folder() / "ud/en_ewt/dev.conllu"
        n_words = sum(len(sentence.words) for sentence in read_conllu(dev))
        rows = harness.speeds_against_spacy(english, partial(harness.bare_docs, treebank=dev), n_words, ROUNDS)
        harness.print_table("Speed on en_ewt, tagger included", ["System", "Words/s", "Against spaCy"], rows)
    if "decoders" in runs:
        harness.print_table("Chu-Liu-Edmonds", ["Words", "Ours, µs", "ufal, µs", "Speed"], decoder_speeds())


if __name__ == "__main__":
    main(sys.argv[1:] or list(RUNS))
