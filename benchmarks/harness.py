"""What the benchmarks share: the data, CPU timing on one thread, the spaCy peer, and Markdown tables.

Import this before NumPy or spaCy, since it sets the number of BLAS threads.
"""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "BLIS_NUM_THREADS"):
    os.environ[variable] = "1"

import gc
import resource
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import spacy
from spacy.cli.init_config import init_config
from spacy.language import Language
from spacy.tokens import Doc

from spacy_statnlp.pipeline.batch import DocBatch
from spacy_statnlp.pipeline.corpus import Corpus
from spacy_statnlp.pipeline.doc_formats import ReadOptions, format_of
from spacy_statnlp.resources import config_path

# Trained pipelines are kept here between runs; delete one to have it trained again.
MODELS = Path(os.environ.get("STATNLP_MODELS", Path(__file__).parent.parent / "training" / "benchmarks"))
_COST_FILE = "cost.txt"


@dataclass(frozen=True)
class Trained:
    path: Path
    cpu_seconds: float
    peak_megabytes: float

    @property
    def megabytes(self) -> float:
        return sum(file.stat().st_size for file in self.path.rglob("*") if file.is_file()) / 1e6


def data_folder() -> Path:
    if "STATNLP_DATA" not in os.environ:
        sys.exit("Set STATNLP_DATA to the folder of corpora that docs/benchmarks.md describes.")
    return Path(os.environ["STATNLP_DATA"]).resolve()


def cpu_seconds(work: Callable[[], Any]) -> float:
    # A repeat must not profit from the words that the last batch left behind.
    DocBatch._last_words = None
    gc.collect()
    start = time.process_time()
    work()
    return time.process_time() - start


def train(name: str, config: str, train: Path, dev: Path, lang: str, overrides: Mapping[str, Any] = {}) -> Trained:
    """`spacy train` of a bundled config, in a process of its own so that its time and memory can be read off."""
    output = MODELS / name
    if not (output / _COST_FILE).exists():
        settings = {"paths.train": train, "paths.dev": dev, "nlp.lang": lang, "output": output, **overrides}
        options = [part for key, value in settings.items() for part in (f"--{key}", str(value))]
        command = [sys.executable, "-m", "spacy", "train", str(config_path(config)), *options]
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=sys.stderr).pid, 0)
        if status:
            sys.exit(f"Training {name} failed.")
        (output / _COST_FILE).write_text(f"{usage.ru_utime + usage.ru_stime} {_megabytes(usage)}")
    return Trained(output / "model-best", *map(float, (output / _COST_FILE).read_text().split()))


def _megabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def spacy_peer() -> Path:
    """spaCy's efficiency pipeline with the labels of en_ewt, trained only briefly: its speed does not depend on it."""
    path = MODELS / "spacy_efficiency"
    if not path.exists():
        pipeline = ["tagger", "morphologizer", "trainable_lemmatizer", "parser"]
        config = init_config(lang="en", pipeline=pipeline, optimize="efficiency")
        nlp = spacy.util.load_model_from_config(config, auto_fill=True)
        treebank = data_folder() / "ud/en_ewt/train.conllu"
        examples = list(Corpus(treebank, None, "tokens", 0, ReadOptions(for_writing=False))(nlp))
        nlp.initialize(lambda: examples)
        for batch in spacy.util.minibatch(examples[::10], 4):
            nlp.update(batch)
        MODELS.mkdir(parents=True, exist_ok=True)
        nlp.to_disk(path)
    return path


def bare_docs(nlp: Language, treebank: Path) -> list[Doc]:
    """The words and sentences of a treebank, ten sentences to a Doc."""
    return list(format_of(treebank).read(treebank, nlp.vocab, ReadOptions(annotated=False)))


def pipeline_seconds(model: Path, make_inputs: Callable[[Language], Iterable[str | Doc]], repeats: int = 3) -> float:
    """The least CPU time of `nlp.pipe` over the inputs, each time with a freshly loaded pipeline."""

    def once() -> float:
        nlp = spacy.load(model)
        inputs = list(make_inputs(nlp))
        return cpu_seconds(lambda: deque(nlp.pipe(inputs), maxlen=0))

    return min(once() for _ in range(repeats))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
    sys.stdout.flush()
