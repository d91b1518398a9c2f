"""The three translators on multi30k, German to English, trained on all of it and on a tenth.

Transfer takes an English pipeline trained on en_ewt. For want of a German treebank, its German pipeline is trained on
what HanTa (`pip install HanTa`) says of some training sentences; without HanTa, German is not analysed.
Arguments choose rows, such as `chunks` or `transfer-tenth`.
"""

import harness  # isort: skip

import sys
from importlib.util import find_spec
from pathlib import Path

import spacy
from sacrebleu.metrics import BLEU
from spacy.tokens import Doc, DocBin

from spacy_statnlp.formats.text import read_lines

FOLDER = harness.MODELS / "multi30k"
ANALYSERS_ONLY = {"nlp.pipeline": '["tagger", "lemmatizer"]', "training.max_epochs": 4}
N_LABELLED_BY_HANTA = 6000
# What is trained on and what is tuned on. `blind` does not see dev until it is scored.
CORPORA = {
    "": [("train", slice(None)), ("dev", slice(None))],
    "tenth": [("train", slice(None, None, 10)), ("dev", slice(None))],
    "blind": [("train", slice(1000, None)), ("train", slice(1000))],
}


def lines_of(name: str) -> list[str]:
    return [line for _, line in read_lines(harness.data_folder() / "multi30k" / name)]


def bitext(name: str, part: str, lines: slice) -> Path:
    path = FOLDER / f"{name}.bitext"
    pairs = list(zip(lines_of(f"{part}.de"), lines_of(f"{part}.en"), strict=True))[lines]
    path.write_text("".join(f"{source} ||| {target}\n" for source, target in pairs), encoding="utf-8")
    return path


def german_pipeline() -> Path:
    train, dev = FOLDER / "german-train.spacy", FOLDER / "german-dev.spacy"
    if not dev.exists():
        from HanTa.HanoverTagger import HanoverTagger

        tagger, vocab, docs = HanoverTagger("morphmodel_ger.pgz"), spacy.blank("de").vocab, []
        for line in lines_of("train.de")[:N_LABELLED_BY_HANTA]:
            words, lemmas, tags = zip(*tagger.tag_sent(line.split(), casesensitive=False), strict=True)
            docs.append(Doc(vocab, list(words), lemmas=[lemma.lower() for lemma in lemmas], tags=list(tags)))
        DocBin(docs=docs[200:]).to_disk(train)
        DocBin(docs=docs[:200]).to_disk(dev)
    return harness.train("multi30k_german", "fast", train, dev, "de", ANALYSERS_ONLY).path


def english_pipeline() -> Path:
    treebank = harness.data_folder() / "ud/en_ewt"
    return harness.train("fast_en_ewt", "fast", treebank / "train.conllu", treebank / "dev.conllu", "en").path


def measure(name: str) -> list:
    method, _, size = name.partition("-")
    config, overrides = "translator", {"components.translator.method": method}
    if method == "transfer":
        config, overrides = "translator_transfer", {"paths.target_pipeline": english_pipeline()}
        if find_spec("HanTa"):
            overrides["paths.source_pipeline"] = german_pipeline()
    train, tuning = (bitext(role, *part) for role, part in zip(("train", "tuning"), CORPORA[size], strict=True))
    trained = harness.train(f"multi30k_{name}", config, train, tuning, "de", overrides)
    nlp, sources, translations = spacy.load(trained.path), lines_of("dev.de"), []
    seconds = harness.cpu_seconds(lambda: translations.extend(doc._.translation for doc in nlp.pipe(sources)))
    bleu = BLEU(tokenize="none", force=True).corpus_score(translations, [lines_of("dev.en")]).score
    return [
        name,
        bleu,
        round(trained.cpu_seconds),
        round(len(sources) / seconds),
        round(trained.megabytes),
        round(trained.peak_megabytes),
    ]


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    names = sys.argv[1:] or [method + size for size in ("", "-tenth") for method in ("chunks", "words", "transfer")]
    names += [] if sys.argv[1:] else ["chunks-blind"]
    header = ["Method", "BLEU", "Training, CPU s", "Sentences/s", "Model, MB", "Peak memory, MB"]
    harness.print_table("multi30k dev, German to English", header, list(map(measure, names)))


if __name__ == "__main__":
    main()
