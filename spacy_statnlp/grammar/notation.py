"""Reads and writes grammars in NLTK's notation."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError, StatNLPWarning
from ..formats.output import write_text
from ..formats.text import Source, read_lines, source_name
from ..resources import sample_path
from .feature_printing import format_categories
from .feature_reader import FeatureReader
from .graphs import TYPE, Record
from .rules import ANY_CATEGORY, Features, Grammar, Rule, Terminal

_NAME = r"(?:[\w/]|\\.)[\w/^<>-]*(?:\\.[\w/^<>-]*)*"
_QUOTED = r"""'[^'\\]*(?:\\.[^'\\]*)*'|"[^"\\]*(?:\\.[^"\\]*)*["]"""
_TOKEN = re.compile(rf"""{_NAME}|->|{_QUOTED}|\[[^\]]*\]|#.*|\S""")
# NLTK has no escapes, so that '\' is a backslash there. A line that only makes sense that way is read that way.
_TOKEN_WITHOUT_ESCAPES = re.compile(rf"""{_NAME}|->|'[^']*'|"[^"]*"|\[[^\]]*\]|#.*|\S""")
_IS_NAME = re.compile(_NAME).fullmatch
# A bracket that holds no number, outside quotes and comments.
_HAS_FEATURES = re.compile(rf"""%\s*template|(?:[^'"\[#\\]|\\.|{_QUOTED})*\[(?!\s*[-+]?[\d.])""").match
_NO_CATEGORY = re.compile(r"""\s*(\||#|\[\s*[\d.]|['"]|$)""").match
_BUNDLED = {"english": "english.fcfg"}


def read_grammar(source: Source, encoding: str | None = None) -> Grammar:
    """The grammar in a `.cfg`, `.pcfg` or `.fcfg` file; or, if no file has the name `english`, the bundled fragment."""
    if source in _BUNDLED and not os.path.isfile(source):
        source = sample_path(_BUNDLED[str(source)])
    return _read(read_lines(source, encoding), source_name(source))


def grammar_from_text(text: str, name: str = "<grammar>") -> Grammar:
    """The text has features if a category has brackets, or if `name` ends in `.fcfg`."""
    return _read(enumerate(re.split(r"\r\n?|\n", text), 1), name)


def write_grammar(grammar: Grammar, target: Source | None) -> None:
    with write_text(target) as stream:
        stream.write(grammar_to_text(grammar))


def grammar_to_text(grammar: Grammar) -> str:
    if grammar.features is None:
        lines = [f"%start {format_symbol(grammar.start)}", *map(format_rule, grammar)]
    else:
        start = format_categories([grammar.features.start], brackets=True)[0]
        lines = [f"%start {start}", *map(format_rule, grammar, grammar.features.rules)]
    return "".join(f"{line}\n" for line in lines)


def format_rule(rule: Rule, categories: Sequence[Record] = ()) -> str:
    """`categories`, if given, take the places of the nonterminals."""
    texts = iter(format_categories(categories))
    lhs, *rhs = (
        next(texts) if categories and isinstance(symbol, str) else format_symbol(symbol)
        for symbol in (rule.lhs, *rule.rhs)
    )
    # NLTK reads no exponents.
    weight = [] if rule.weight is None else [f"[{np.format_float_positional(rule.weight + 0.0, trim='0')}]"]
    return " ".join([lhs, "->", *rhs, *weight])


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
        if not parts and line[-1] != "\\":
            yield number, line
            continue
        first = first if parts else number
        parts.append(line.removesuffix("\\"))
        if not line.endswith("\\"):
            yield first, " ".join(parts)
            parts = []
    if parts:
        yield first, " ".join(parts)


def _read(lines: Iterable[tuple[int, str]], name: str) -> Grammar:
    statements = list(_statements(lines))
    has_features = name.lower().endswith((".fcfg", ".fcfg.gz")) or any(
        _HAS_FEATURES(line) for _, line in statements if "[" in line
    )
    reader = _FeatureRuleReader() if has_features else _RuleReader()
    rules: list[Rule] = []
    unweighted_line = None
    for number, line in statements:
        try:
            if line.startswith("%"):
                reader.read_directive(line)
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
    return reader.finish(rules)


class _RuleReader:
    """Reads one statement at a time; a malformed one raises ValueError with the cause."""

    def __init__(self) -> None:
        self.symbols: dict[str, str | Terminal] = {}
        self.start: str | None = None

    def finish(self, rules: list[Rule]) -> Grammar:
        return Grammar.from_rules(rules, self.start)

    def read_directive(self, line: str) -> None:
        tokens = _TOKEN.findall(line[1:].split(" #")[0])
        if len(tokens) != 2 or tokens[0] != "start" or not _IS_NAME(tokens[1]):
            raise ValueError("the only directive is %start, followed by one nonterminal")
        self.start = _unescape(tokens[1], ".")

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
            self.symbols[token] = self._terminal(token)
        elif _IS_NAME(token):
            self.symbols[token] = _unescape(token, ".")
        else:
            raise ValueError(f"expected a nonterminal or a quoted word, not {token[:40]!r}")
        return self.symbols[token]

    @staticmethod
    def _terminal(token: str) -> Terminal:
        if len(token) == 1:
            raise ValueError(f"the quotation mark {token} is never closed")
        return Terminal(_unescape(token[1:-1], r"['\"\\]"))


class _FeatureRuleReader(_RuleReader):
    def __init__(self) -> None:
        super().__init__()
        self.templates: dict[str, Record] = {}
        self.start_category: Record | None = None
        self.categories: list[tuple[Record, ...]] = []

    def finish(self, rules: list[Rule]) -> Grammar:
        start = self.categories[0][0] if self.start_category is None else self.start_category
        if _name(start) == ANY_CATEGORY or any(rule.lhs == ANY_CATEGORY or ANY_CATEGORY in rule.rhs for rule in rules):
            rules = [
                Rule(ANY_CATEGORY, tuple(ANY_CATEGORY if isinstance(part, str) else part for part in rhs), weight)
                for _, rhs, weight in rules
            ]
            backbone = Grammar.from_rules(rules)
        else:
            backbone = Grammar.from_rules(rules, _name(start))
        return replace(backbone, features=Features(start, self.categories))

    def read_directive(self, line: str) -> None:
        directive = re.match(r"%\s*(?:start|template\s+(\w+)\s*=?)\s*", line)
        if not directive:
            raise ValueError("the directives are %start CATEGORY and %template NAME [FEATURES]")
        reader = FeatureReader(line, self.templates, directive.end())
        (category,) = reader.with_templates([reader.category()])
        reader.expect(r"#|$", "the end of the line")
        if directive[1] in self.templates:
            raise ValueError(f"the template {directive[1]} is already defined")
        if directive[1]:
            self.templates[directive[1]] = category
        else:
            self.start_category = category

    def read_rules(self, line: str) -> list[Rule]:
        reader = FeatureReader(line, self.templates)
        mother = reader.category()
        reader.expect("->", "->")
        rules = []
        rhs: list[Record | Terminal] = []
        weight = None
        while True:
            other = _NO_CATEGORY(line, reader.position)
            if not other:
                rhs.append(reader.category())
            elif other[1] in ("|", "#", ""):
                categories = reader.with_templates([mother, *(part for part in rhs if isinstance(part, dict))])
                names = map(_name, categories)
                lhs = next(names)
                rules.append(Rule(lhs, tuple(next(names) if isinstance(part, dict) else part for part in rhs), weight))
                self.categories.append(categories)
                if other[1] != "|":
                    return rules
                rhs, weight, reader.position = [], None, other.end()
            else:
                tokens = (pattern.match(line, other.start(1)) for pattern in (_TOKEN, _TOKEN_WITHOUT_ESCAPES))
                token = max((match[0] for match in tokens if match), key=len)
                reader.position = other.start(1) + len(token)
                if token[0] == "[":
                    weight = _weight(token)
                elif token not in ("''", '""'):
                    rhs.append(self._terminal(token))


def _name(category: Record) -> str:
    name = category.get(TYPE)
    return name if isinstance(name, str) and name else ANY_CATEGORY


def _weight(token: str) -> float:
    if not re.fullmatch(r"\[\s*(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*\]", token) or float(token[1:-1]) == np.inf:
        raise ValueError(f"expected a weight such as [0.25], not {token[:40]!r}")
    return float(token[1:-1])
