"""fast.cfg and accurate.cfg beside spaCy's efficiency pipeline. Arguments name the runs, such as fast:en_ewt."""

import harness  # isort: skip

import sys
from pathlib import Path

import spacy
from udtools import udeval

from spacy_statnlp.formats.conllu import read_conllu
from spacy_statnlp.pipeline.doc_formats import format_named

RUNS = ("fast:en_ewt", "accurate:en_ewt", "accurate:cs_mix", "accurate:tr_imst")
METRICS = ("Words", "Sentences", "UPOS", "XPOS", "UFeats", "Lemmas", "UAS", "LAS")
ROUNDS = 9


def paragraphs(treebank: Path) -> list[str]:
    texts: list[list[str]] = []
    for sentence in read_conllu(treebank):
        if not texts or sentence.has_comment("newpar") or sentence.has_comment("newdoc"):
            texts.append([])
        texts[-1].append(sentence.text())
    return list(map(" ".join, texts))


def accuracy(model: Path, dev: Path, make_inputs) -> list[float]:
    nlp, predicted = spacy.load(model), model.parent / "predicted.conllu"
    format_named("conllu").write(nlp.pipe(make_inputs(nlp)), predicted)
    scores = udeval.evaluate(*(udeval.load_conllu_file(str(path)) for path in (dev, predicted)))
    return [100 * scores[metric].f1 for metric in METRICS]


def inputs_of(dev: Path) -> dict:
    texts = paragraphs(dev)
    return {"words and sentences": lambda nlp: harness.bare_docs(nlp, dev), "raw paragraphs": lambda nlp: texts}


def speeds(models: dict[str, Path], dev: Path) -> list[list]:
    n_words = sum(len(sentence.words) for sentence in read_conllu(dev))
    return [
        [given, *row]
        for given, make_inputs in inputs_of(dev).items()
        for row in harness.speeds_against_spacy(models, make_inputs, n_words, ROUNDS)
    ]


def extra_load_seconds(model: Path, lang: str) -> float:
    """Beyond loading a blank pipeline of the language."""
    blank = model.parent / "blank"
    spacy.blank(lang).to_disk(blank)
    ours, theirs = (min(harness.cpu_seconds(lambda p=p: spacy.load(p)) for _ in range(ROUNDS)) for p in (model, blank))
    return ours - theirs


def main(runs: list[str]) -> None:
    accuracies, costs, english = [], [], {}
    for config, treebank in (run.split(":") for run in runs):
        folder, lang = harness.data_folder() / "ud" / treebank, treebank.partition("_")[0]
        dev = folder / "dev.conllu"
        trained = harness.train(f"{config}_{treebank}", config, folder / "train.conllu", dev, lang)
        for given, make_inputs in inputs_of(dev).items():
            accuracies.append([config, treebank, given, *accuracy(trained.path, dev, make_inputs)])
        load = extra_load_seconds(trained.path, lang)
        costs.append(
            [config, treebank, round(trained.cpu_seconds), round(trained.peak_megabytes), trained.megabytes, load]
        )
        if treebank == "en_ewt":
            english[config] = trained.path
    harness.print_table("Accuracy", ["Config", "Data", "Given", *METRICS], accuracies)
    harness.print_table("Cost", ["Config", "Data", "Training CPU s", "Peak MB", "Model MB", "Extra load s"], costs)
    if english:
        rows = speeds(english, harness.data_folder() / "ud/en_ewt/dev.conllu")
        harness.print_table("Speed on en_ewt", ["Given", "System", "Words/s", "Against spaCy"], rows)


if __name__ == "__main__":
    main(sys.argv[1:] or list(RUNS))
