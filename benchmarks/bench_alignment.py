"""Word alignment beside eflomal and thot: `pip install eflomal sil-thot`. Name some of the parts to run only those."""

import harness  # isort: skip

import os
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import mean

from spacy_statnlp.alignment.aligner import Aligner
from spacy_statnlp.alignment.settings import AlignerSettings
from spacy_statnlp.alignment.symmetrization import symmetrize
from spacy_statnlp.formats.bitext import SentencePair, read_bitext
from spacy_statnlp.formats.links import Link, read_links
from spacy_statnlp.metrics.alignment import score_alignments

LANGUAGES = ("es", "et", "nl", "ru", "sl")
GROWN = "grow-diag-final-and"
SCHEDULES = {
    "Model 1": "ibm1:5",
    "Model 2": "ibm1:5 ibm2:5",
    "Diagonal Model 2": "ibm1:5 diagonal:5",
    "HMM": "ibm1:5 hmm:5",
    "Model 3": "ibm1:5 hmm:5 ibm3:3",
    "Model 4": "ibm1:5 hmm:5 ibm3:3 ibm4:3",
    "Model 5": "ibm1:5 hmm:5 ibm3:3 ibm4:3 ibm5:3",
}
EFLOMAL = """
import sys, eflomal
source, target, forward, reverse, prefix = sys.argv[1:]
aligner = eflomal.Aligner(source_prefix_len=int(prefix), target_prefix_len=int(prefix))
aligner.align(open(source, encoding="utf-8"), open(target, encoding="utf-8"), forward, reverse)
"""

Pairs = list[SentencePair]
# From the training pairs and the dev pairs to the dev pairs' links, by the name of each variant.
System = Callable[[Pairs, Pairs], dict[str, list[list[Link]]]]


def run(*command: object) -> tuple[float, float]:
    """CPU seconds and peak megabytes of a command, with its children."""
    _, status, usage = os.wait4(subprocess.Popen(list(map(str, command))).pid, 0)
    if status:
        sys.exit(f"{command} failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def default(train: Pairs, dev: Pairs) -> dict[str, list[list[Link]]]:
    aligner = Aligner.train(train + dev)
    return {
        "Default": list(aligner.align(dev)),
        f"Default, {GROWN}": list(aligner.align(dev, GROWN)),
        "Default, trained without the dev text": list(Aligner.train(train).align(dev)),
    }


def ours(name: str, settings: AlignerSettings, method: str, train: Pairs, dev: Pairs) -> dict[str, list[list[Link]]]:
    return {name: list(Aligner.train(train + dev, settings).align(dev, method))}


def eflomal(prefix: int, train: Pairs, dev: Pairs) -> dict[str, list[list[Link]]]:
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("source", "target", "forward", "reverse")]
        for side in range(2):
            files[side].write_text("".join(" ".join(pair[side]).lower() + "\n" for pair in dev + train), "utf-8")
        run(sys.executable, "-c", EFLOMAL, *files, prefix)
        links = list(map(symmetrize, read_links(files[2]), read_links(files[3])))
    return {f"eflomal on {prefix}-letter prefixes" if prefix else "eflomal": links[: len(dev)]}


def thot(train: Pairs, dev: Pairs) -> dict[str, list[list[Link]]]:
    forward, reverse = (dict(thot_direction(side, train, dev)) for side in range(2))
    return {f"thot {name}": list(map(symmetrize, forward[name], reverse[name])) for name in forward}


def thot_direction(side: int, train: Pairs, dev: Pairs) -> Iterator[tuple[str, list[list[Link]]]]:
    """Five iterations of each model. It has no word classes unless it is given some."""
    from thot import alignment

    def lowered(pair: SentencePair) -> list[list[str]]:
        return [[word.lower() for word in pair[which]] for which in (side, 1 - side)]

    def trained(model: alignment.AlignmentModel) -> list[list[Link]]:
        model.start_training()
        for _ in range(5):
            model.train()
        model.end_training()
        matrices = (model.get_best_alignment(*lowered(pair))[1].to_numpy() for pair in dev)
        return [list(zip(*(matrix.T if side else matrix).nonzero(), strict=True)) for matrix in matrices]

    def model1() -> alignment.AlignmentModel:
        model = alignment.Ibm1AlignmentModel()
        for pair in train + dev:
            model.add_sentence_pair(*lowered(pair))
        return model

    yield "Model 1", trained(model := model1())
    yield "Model 2", trained(alignment.Ibm2AlignmentModel(model))
    trained(model := model1())
    yield "HMM", trained(model := alignment.HmmAlignmentModel(model))
    yield "Model 3", trained(model := alignment.Ibm3AlignmentModel(model))
    yield "Model 4", trained(alignment.Ibm4AlignmentModel(model))


def error_rates(title: str, systems: list[System]) -> None:
    rates: dict[str, list[float]] = {}
    for language in LANGUAGES:
        train, dev = (
            list(read_bitext(harness.data_folder() / f"xlwa/{language}/{part}.tsv")) for part in ("train", "dev")
        )
        texts = [[SentencePair(pair.source, pair.target) for pair in part] for part in (train, dev)]
        for system in systems:
            for name, links in system(*texts).items():
                report = score_alignments(zip((pair.links for pair in dev), links, strict=True))
                rates.setdefault(name, []).append(float(report.figures["AER"]))
    rows = [[name, *(f"{rate:.1f}" for rate in [*row, mean(row)])] for name, row in rates.items()]
    harness.print_table(title, ["System", *LANGUAGES, "Mean"], rows)


def accuracy() -> None:
    variants = {
        "Default without attached function words": AlignerSettings(attach_function_words=False),
        "Default, then `ibm4:1`": AlignerSettings(f"{AlignerSettings().schedule} ibm4:1"),
    }
    systems: list[System] = [default, *(partial(ours, *variant, "posterior") for variant in variants.items())]
    systems += [partial(eflomal, prefix) for prefix in (0, 4) if find_spec("eflomal")]
    error_rates("AER on XL-WA dev", systems)


def textbook() -> None:
    systems: list[System] = [
        partial(ours, name, AlignerSettings.plain(steps), GROWN) for name, steps in SCHEDULES.items()
    ]
    error_rates(f"AER of the textbook models on XL-WA dev, {GROWN}", systems + [thot] * bool(find_spec("thot")))


def align_command(folder: str, *files: Path) -> tuple[float, float]:
    return run(sys.executable, "-m", "spacy", "statnlp", "align", *files, "--threads", 1, "-o", Path(folder, "links"))


def multi30k() -> list[Path]:
    return [harness.data_folder() / f"multi30k/train.{language}" for language in ("de", "en")]


def speed() -> None:
    with tempfile.TemporaryDirectory() as folder:
        costs = {"`spacy statnlp align`": align_command(folder, *multi30k())}
        if find_spec("eflomal"):
            costs["eflomal"] = run(sys.executable, "-c", EFLOMAL, *multi30k(), Path(folder, "f"), Path(folder, "r"), 0)
    ours = next(iter(costs.values()))[0]
    rows = [
        [name, f"{seconds:.1f}", f"{seconds / ours:.1f}", round(memory)] for name, (seconds, memory) in costs.items()
    ]
    harness.print_table("Multi30k train, both directions", ["System", "CPU seconds", "Ratio", "Peak MB"], rows)


def scale() -> None:
    """Each copy spells its rare words in its own way, so that the vocabulary grows as it does in real text."""
    sides = [[line.split() for line in path.read_text("utf-8").splitlines()] for path in multi30k()]
    rows = []
    for copies in (1, 10, 35):
        with tempfile.TemporaryDirectory() as folder:
            files = [Path(folder, name) for name in ("source", "target")]
            for path, sentences in zip(files, sides, strict=True):
                counts = Counter(word for sentence in sentences for word in sentence)
                text = "".join(" ".join(w + "\0" * (counts[w] <= 2) for w in words) + "\n" for words in sentences)
                with path.open("w", encoding="utf-8") as stream:
                    stream.writelines(text.replace("\0", str(copy or "")) for copy in range(copies))
            seconds, memory = align_command(folder, *files)
        rows.append([f"{copies * len(sides[0]):,}", f"{seconds:.1f}", round(memory)])
    harness.print_table("Copies of Multi30k train", ["Pairs", "CPU seconds", "Peak MB"], rows)


if __name__ == "__main__":
    for part in (accuracy, textbook, speed, scale):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
