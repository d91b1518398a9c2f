"""Hand-written grammars beside NLTK: the counts and speed on ATIS and Alvey, and loading 40,000 rules."""

from harness import cpu_seconds, data_folder, print_table  # isort: skip

import random
from functools import partial

import nltk

from spacy_statnlp.grammar import STRATEGIES, Parser, grammar_from_text

# NLTK takes minutes for some of Alvey's long sentences, so both sides are timed on a sample of the 129 short ones.
ALVEY_SAMPLE = slice(0, 129, 14)
REPEATS = 3


def read_cases(name):
    lines = (data_folder() / "grammars" / f"{name}_sentences.txt").read_text("latin-1").splitlines()
    cases = (line.split(":", 1) for line in lines if line[:1].isdigit())
    return [(int(count), sentence.split()) for count, sentence in cases]


def our_seconds(grammar, strategy, sentences):
    """Parsing and counting, each time with a new parser that has nothing cached."""

    def count_all(parser):
        return [parser.parse(words).count() for words in sentences]

    return min(cpu_seconds(partial(count_all, Parser(grammar, strategy))) for _ in range(REPEATS))


def nltk_seconds(parser, sentences):
    """Only building the charts. NLTK refuses a sentence with an unknown word at once."""

    def build_charts():
        for words in sentences:
            if all(parser.grammar()._lexical_index.get(word) for word in words):
                parser.chart_parse(words)

    return cpu_seconds(build_charts)


def compare_parsing(name, text, peer, timed):
    grammar, cases = grammar_from_text(text), read_cases(name)
    sample = [words for _, words in cases[timed]]
    theirs = nltk_seconds(peer, sample)
    rows = [[f"NLTK {type(peer).__name__}", "", "", f"{theirs * 1000:,.0f}", "1x"]]
    for strategy in STRATEGIES:
        parser, exact = Parser(grammar, strategy), []
        whole = cpu_seconds(partial(exact.extend, (parser.parse(words).count() == count for count, words in cases)))
        ours = our_seconds(grammar, strategy, sample)
        rows.append([strategy, sum(exact), f"{whole * 1000:,.0f}", f"{ours * 1000:,.1f}", f"{theirs / ours:,.0f}x"])
    header = ["Parser", f"Counts as in the file, of {len(cases)}", "All, ms", f"{len(sample)} timed, ms", "Speed"]
    print_table(f"Parsing {name}", header, rows)


def large_grammar():
    """10,000 phrase rules over 500 nonterminals, and 30,000 words."""
    draw, names = random.Random(0), [f"N{index}" for index in range(500)]
    phrases = (f"{draw.choice(names)} -> {' '.join(draw.choices(names, k=draw.randint(2, 5)))}" for _ in range(10_000))
    return "\n".join([*phrases, *(f"{draw.choice(names)} -> 'word{index}'" for index in range(30_000))])


def loading_row(name, text, nltk_type):
    """The row, and NLTK's grammar. Our time includes making a parser."""
    loaded = []
    theirs = cpu_seconds(lambda: loaded.append(nltk_type.fromstring(text)))
    ours = min(cpu_seconds(lambda: Parser(grammar_from_text(text))) for _ in range(REPEATS))
    return [name, f"{len(loaded[0].productions()):,}", theirs, ours, f"{theirs / ours:.1f}x"], loaded[0]


def main():
    atis, alvey = ((data_folder() / "grammars" / name).read_text("latin-1") for name in ("atis.cfg", "alvey.fcfg"))
    large_row, _ = loading_row("Random", large_grammar(), nltk.CFG)
    atis_row, nltk_atis = loading_row("ATIS", atis, nltk.CFG)
    alvey_row, nltk_alvey = loading_row("Alvey", alvey, nltk.grammar.FeatureGrammar)
    print_table("Loading", ["Grammar", "Rules", "NLTK, s", "Ours, s", "Speed"], [large_row, atis_row, alvey_row])
    compare_parsing("atis", atis, nltk.parse.LeftCornerChartParser(nltk_atis, max_time=None), slice(None))
    compare_parsing("alvey", alvey, nltk.parse.FeatureChartParser(nltk_alvey, max_time=None), ALVEY_SAMPLE)


if __name__ == "__main__":
    main()
