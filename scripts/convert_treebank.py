"""Converts a UD treebank's folder to train.spacy, dev.spacy and test.spacy: `convert_treebank.py TREEBANK OUTPUT`."""

import sys
from pathlib import Path

from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_statnlp.errors import StatNLPError
from spacy_statnlp.pipeline.doc_formats import ReadOptions, format_named

HELD_OUT_SHARE = 0.1


def read_split(treebank: Path, split: str) -> list[Doc]:
    """Large treebanks have a split in several files."""
    files, vocab = sorted(treebank.glob(f"*-ud-{split}*.conllu")), Vocab()
    return [doc for file in files for doc in format_named("conllu").read(file, vocab, ReadOptions(for_writing=False))]


def convert(treebank: Path, output: Path) -> None:
    splits = {split: read_split(treebank, split) for split in ("train", "dev", "test")}
    if len(splits["train"]) < 2:
        raise StatNLPError(f"{treebank}: too little to train on in the files named *-ud-train*.conllu")
    if not splits["dev"]:
        print("There is no dev split, so the end of the training data serves as one.", file=sys.stderr)
        kept = int(len(splits["train"]) * (1 - HELD_OUT_SHARE))
        splits["train"], splits["dev"] = splits["train"][:kept], splits["train"][kept:]
    if not splits["test"]:
        print("There is no test split, so the dev split is scored instead.", file=sys.stderr)
        splits["test"] = splits["dev"]
    output.mkdir(parents=True, exist_ok=True)
    for split, docs in splits.items():
        format_named("spacy").write(docs, output / f"{split}.spacy")


if __name__ == "__main__":
    try:
        convert(*map(Path, sys.argv[1:]))
    except StatNLPError as error:
        sys.exit(str(error))
