"""Reads and writes grammars in NLTK's notation."""

import re
import warnings
from collections.abc import Iterable, Iterator

import numpy as np

from ..errors import InputError, StatNLPWarning
from ..formats.output import write_text
from ..formats.text import Source, read_lines, source_name
from .rules import Grammar, Rule, Terminal

_NAME = r"(?:[\w/]|\\.)[\w/^<>-]*(?:\\.[\w/^<>-]*)*"
_TOKEN = re.compile(rf"""{_NAME}|->|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\[[^\]]*\]|#.*|\S""")
# NLTK has no escapes, so that '\' is a backslash there. A line that only makes sense that way is read that way.
_TOKEN_WITHOUT_ESCAPES = re.compile(rf"""{_NAME}|->|'[^']*'|"[^"]*"|\[[^\]]*\]|#.*|\S""")
_IS_NAME = re.compile(_NAME).fullmatch


def read_grammar(source: Source, encoding: str | None = None) -> Grammar:
    """The grammar in a `.cfg` or `.pcfg` file."""
    return _read(read_lines(source, encoding), source_name(source))


def grammar_from_text(text: str, name: str = "<grammar>") -> Grammar:
    return _read(enumerate(re.split(r"\r\n?|\n", text), 1), name)


def write_grammar(grammar: Grammar, target: Source | None) -> None:
    with write_text(target) as stream:
        stream.write(grammar_to_text(grammar))


def grammar_to_text(grammar: Grammar) -> str:
    return "".join([f"%start {format_symbol(grammar.start)}\n", *(f"{format_rule(rule)}\n" for rule in grammar)])


def format_rule(rule: Rule) -> str:
    # NLTK reads no exponents.
    weight = [] if rule.weight is None else [f"[{np.format_float_positional(rule.weight + 0.0, trim='0')}]"]
    return " ".join([format_symbol(rule.lhs), "->", *map(format_symbol, rule.rhs), *weight])


def format_symbol(symbol: str | Terminal) -> str:
    if isinstance(symbol, str):
        return re.sub(r"^[^\w/]|[^\w/^<>-]", _escape, symbol)
    quote = '"' if "'" in symbol.text and '"' not in symbol.text else "'"
    return quote + re.sub(rf"[{quote}\0\n\r]|\\(?=['\"\\u\0\n\r]|$)", _escape, symbol.text) + quote


def _escape(match: re.Match[str]) -> str:
    character = match[0]
    return f"\\u{ord(character):04x}" if character.isspace() or character in "\\\0" else f"\\{character}"


def _unescape(text: str, escapable: str) -> str:
    if "\\" not in text:
        return text
    pattern = rf"\\u(?![dD][89a-fA-F])([0-9a-fA-F]{{4}})|\\({escapable})"
    return re.sub(pattern, lambda match: match[2] or chr(int(match[1], 16)), text)


def _statements(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """The lines that say something, with those that end in a backslash joined to the next."""
    parts: list[str] = []
    first = 0
    for number, line in lines:
        line = line.strip()
        if line.startswith("#") or not (line or parts):
            continue
        first = first if parts else number
        parts.append(line.removesuffix("\\"))
        if not line.endswith("\\"):
            yield first, " ".join(parts)
            parts = []
    if parts:
        yield first, " ".join(parts)


def _read(lines: Iterable[tuple[int, str]], name: str) -> Grammar:
    reader = _RuleReader()
    rules: list[Rule] = []
    start, unweighted_line = None, None
    for number, line in _statements(lines):
        try:
            if line.startswith("%"):
                start = reader.read_start(line)
            elif line.strip():
                alternatives = reader.read_rules(line)
                rules += alternatives
                if unweighted_line is None and any(rule.weight is None for rule in alternatives):
                    unweighted_line = number
        except ValueError as error:
            raise InputError(name, number, str(error)) from None
    if not rules:
        raise InputError(name, None, "there are no rules; a rule looks like: S -> NP VP | 'yes'")
    if unweighted_line is not None and any(rule.weight is not None for rule in rules):
        message = f"{name}:{unweighted_line}: a rule has no weight though others do, so it gets the weight 0"
        warnings.warn(message, StatNLPWarning, stacklevel=3)
        rules = [rule._replace(weight=rule.weight or 0.0) for rule in rules]
    return Grammar.from_rules(rules, start)


class _RuleReader:
    """Reads one statement at a time; a malformed one raises ValueError with the cause."""

    def __init__(self) -> None:
        self.symbols: dict[str, str | Terminal] = {}

    def read_start(self, line: str) -> str:
        tokens = _TOKEN.findall(line[1:].split(" #")[0])
        if len(tokens) != 2 or tokens[0] != "start" or not _IS_NAME(tokens[1]):
            raise ValueError("the only directive is %start, followed by one nonterminal")
        return _unescape(tokens[1], ".")

    def read_rules(self, line: str) -> list[Rule]:
        try:
            return self._rules(_TOKEN.findall(line))
        except ValueError:
            if "\\" not in line:
                raise
            return self._rules(_TOKEN_WITHOUT_ESCAPES.findall(line))

    def _rules(self, tokens: list[str]) -> list[Rule]:
        lhs = self.symbols.get(tokens[0]) or self._symbol(tokens[0])
        if not isinstance(lhs, str) or tokens[1:2] != ["->"]:
            raise ValueError("a rule starts with one nonterminal, a space and ->")
        rules = []
        rhs: list[str | Terminal] = []
        weight = None
        for token in (*tokens[2:], "|"):
            if symbol := self.symbols.get(token):
                rhs.append(symbol)
            elif token == "|":
                rules.append(Rule(lhs, tuple(rhs), weight))
                rhs, weight = [], None
            elif token[0] == "[":
                weight = _weight(token)
            elif token[0] != "#" and token not in ("''", '""'):
                rhs.append(self._symbol(token))
        return rules

    def _symbol(self, token: str) -> str | Terminal:
        if token[0] in "'\"":
            if len(token) == 1:
                raise ValueError(f"the quotation mark {token} is never closed")
            self.symbols[token] = Terminal(_unescape(token[1:-1], r"['\"\\]"))
        elif _IS_NAME(token):
            self.symbols[token] = _unescape(token, ".")
        else:
            raise ValueError(f"expected a nonterminal or a quoted word, not {token[:40]!r}")
        return self.symbols[token]


def _weight(token: str) -> float:
    if not re.fullmatch(r"\[\s*(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*\]", token) or float(token[1:-1]) == np.inf:
        raise ValueError(f"expected a weight such as [0.25], not {token[:40]!r}")
    return float(token[1:-1])
