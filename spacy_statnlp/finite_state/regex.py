"""Regular expressions in the notation of xfst, foma and HFST, and files of ordered rewrite rules."""

import re
from collections.abc import Collection, Iterator
from functools import reduce
from itertools import pairwise

from .limits import MAX_WEIGHT
from .notation import END, SYMBOL, Evaluator, Node, Parser, Text, Token, node, scan, unescape
from .rewriting import Context, Rewrite, compile_restriction, compile_rewrites
from .symbols import EPSILON, IDENTITY, UNKNOWN, WORD_EDGE
from .transducer import Transducer

_TOKEN = re.compile(
    r"""(?P<skip>\s+ | [!\#][^\n]*)
    | (?P<quoted>"(?:[^"\\\n]|\\.)*")
    | (?P<count>\^(?:\{\d+,\d+\} | [<>]?\d+))
    | (?P<spelled>\{(?:[^}%\n]|%.)*\})
    | (?P<weight>::\s*-?\d+(?:\.\d+)?)
    | (?P<unsupported>\(?(?:<->|<-@|@<-|<-|->@|>@|<=>|<=)\)? | \(@-?>\) | \.[PpO]\. | \.(?:-[ul]|m>|<m)\. | \./\. | <>
        | \\\\\\ | /// | @(?:bin|txt|stxt|pl|re)?(?=") | ` | _[a-z]+\( | \[\.(?![.\#]))
    | (?P<operator>\.\#\. | \.[ox]\. | \.\.\. | \[\.\s*\.\] | \.[riul12](?![^\W_]) | \(->\) | @->|@>|->|=>
        | \|\| | // | \\\\ | \\/ | ,, | \$[.?] | [-|&/*+~\\$?:,;_=()\[\]<>])
    | (?P<symbol>(?:[^-\s|&/*+~\\$?:,;_=()\[\]<>{}"!%^@.`] | %. | \.(?![ox\#]\. | \.\. | [riul12](?![^\W_])))+)
    """,
    re.VERBOSE,
)
_ARROWS = ("->", "(->)", "@->", "@>")
# Which of the left and the right context is matched on the lower side.
_SIDES = {"||": (False, False), "//": (True, False), "\\\\": (False, True), "\\/": (True, True)}
_BACKSLASH = re.compile(r"\\(u[0-9a-fA-F]{4}|.)")
_COMMANDS = frozenset(
    [
        "apply",
        "clear",
        "compose",
        "echo",
        "eliminate",
        "export",
        "load",
        "minimize",
        "pop",
        "print",
        "push",
        "read",
        "save",
        "set",
        "source",
        "substitute",
    ]
)


class _RegexParser(Parser):
    factor_starts = frozenset([SYMBOL, "quoted", "spelled", ".#.", "$.", "$?", *"?[(~\\$"])

    def expression(self) -> Node:
        result = self.rule()
        while (operator := self.next).kind in (".o.", ".x."):
            parts = [result]
            while self.accept(operator.kind):
                parts.append(self.rule())
            result = node(operator.kind, parts, operator.place)
        return result

    def rule(self) -> Node:
        place, start = self.next.place, self.position
        target = self.target()
        if self.next.kind in ("<", ">"):
            self.next.place.fail(
                f"the operator {self.next.text} is not supported; write %{self.next.text} for the sign"
            )
        if arrow := self.accept("=>"):
            return node("=>", [target, *self.contexts()], arrow.place)
        if self.next.kind not in _ARROWS:
            return target
        if self.position == start:
            self.unexpected("what is to be replaced, or [..] for an insertion")
        rules = self.rules_with_shared_contexts(target)
        while self.accept(",,"):
            rules += self.rules_with_shared_contexts(self.target())
        return node("rewrite", [part for _, parts in rules for part in parts], place, tuple(form for form, _ in rules))

    def target(self) -> Node:
        if self.next.kind.startswith("[."):
            return node("sequence", [], self.take().place)
        return self.boolean()

    def rules_with_shared_contexts(self, target: Node) -> list[tuple[tuple[object, ...], list[Node]]]:
        """For each rule, (arrow, number of replacement parts, number of context parts, sides) and all those parts."""
        changes = []
        while True:
            arrow = self.accept(*_ARROWS) or self.unexpected("'->'")
            if self.next.kind not in self.factor_starts and self.next.kind != "...":
                self.unexpected("a replacement, or 0 for a deletion")
            changes.append((arrow.kind, [target, self.boolean(), *([self.boolean()] if self.accept("...") else [])]))
            if not self.accept(","):
                break
            target = self.target()
        bar = self.accept(*_SIDES)
        contexts, sides = (self.contexts(), _SIDES[bar.kind]) if bar else ([], _SIDES["||"])
        return [((arrow, len(parts), len(contexts), sides), parts + contexts) for arrow, parts in changes]

    def contexts(self) -> list[Node]:
        parts: list[Node] = []
        while not parts or self.accept(","):
            parts.append(self.boolean())
            self.expect("_", "'_' between the left and the right context")
            parts.append(self.boolean())
        return parts

    def factor(self) -> Node:
        if prefix := self.accept("~", "$", "$.", "$?"):
            return node(prefix.kind, [self.nested(self.factor)], prefix.place)
        result = self.term()
        while suffix := self.accept("*", "+", "count", "weight", ".r", ".i", ".u", ".l", ".1", ".2"):
            if suffix.kind == "count":
                result = node("^", [result], suffix.place, self.bounds(suffix))
            elif suffix.kind == "weight":
                result = node("::", [result], suffix.place, float(suffix.text[2:]))
            else:
                result = node(suffix.kind, [result], suffix.place)
        return result

    def bounds(self, count: Token) -> tuple[int, int | None]:
        least, most = self.repetitions(count)
        if count.text[1] == "<":
            return 0, most - 1
        return (least + 1, None) if count.text[1] == ">" else (least, most)

    def term(self) -> Node:
        if prefix := self.accept("\\"):
            return node("\\", [self.nested(self.term)], prefix.place)
        upper = self.atom()
        colon = self.accept(":")
        return node(".x.", [upper, self.atom()], colon.place) if colon else upper

    def atom(self) -> Node:
        token = self.accept(SYMBOL, "quoted", "spelled", ".#.", *"?[(") or self.unexpected("a symbol or a bracket")
        if token.kind in "[(":
            inner = self.nested(self.expression)
            self.expect("]" if token.kind == "[" else ")")
            return inner if token.kind == "[" else node("(", [inner], token.place)
        if token.kind == SYMBOL and token.text != "0":
            return node("name", [], token.place, token.text)
        if token.kind == "quoted":
            symbols = [_BACKSLASH.sub(_backslashed, token.text[1:-1])]
        elif token.kind == "spelled":
            symbols = list(unescape(token.text[1:-1]))
        else:
            symbols = [{"0": EPSILON, "?": IDENTITY, ".#.": WORD_EDGE}[token.text]]
        return node("string", [], token.place, tuple(symbols))


def _backslashed(match: re.Match[str]) -> str:
    code = match[1]
    return chr(int(code[1:], 16)) if len(code) > 1 else {"t": "\t", "n": "\n"}.get(code, code)


class Regexes(Evaluator):
    """Compiles expressions that may use earlier definitions.

    With `known`, a name of several letters that is neither defined nor among those symbols draws a warning.
    """

    def __init__(self, known: Collection[str] | None = None) -> None:
        super().__init__(Transducer.any_symbol())
        self.definitions: dict[str, Transducer] = {}
        self.known = known

    def compile(self, text: Text, start: int = 0, end: int | None = None) -> Transducer:
        parser = _RegexParser(scan(_TOKEN, text, start, end))
        tree = parser.expression()
        parser.accept(";")
        parser.expect(END, "an operator or the end of the expression")
        return self(tree)

    def define(self, name: str, transducer: Transducer) -> None:
        self.definitions[name] = transducer
        self._results.clear()

    def apply(self, tree: Node, parts: list[Transducer]) -> Transducer:
        if tree.operator in (".x.", "~", "\\", "=>", "rewrite") and not all(map(Transducer.is_acceptor, parts)):
            tree.place.fail("this operator takes sets of strings, not pairs such as a:b")
        match tree.operator:
            case "name":
                return self._named(tree)
            case "string":
                return Transducer.of_string(tree.value)
            case ".x.":
                return self._crossed(tree, parts)
            case ".o.":
                return reduce(lambda left, right: (left @ right).compact(), parts)
            case ".r":
                return parts[0].reverse()
            case ".i":
                return parts[0].invert()
            case ".u" | ".1":
                return parts[0].upper()
            case ".l" | ".2":
                return parts[0].lower()
            case "::":
                if abs(tree.value) > MAX_WEIGHT:
                    tree.place.fail("the weight is too large")
                return parts[0] + Transducer.of_string("", weight=tree.value)
            case "=>":
                return compile_restriction(parts[0], list(map(Context, parts[1::2], parts[2::2])))
            case "rewrite":
                return compile_rewrites(list(_rewrites(tree, parts)))
        return super().apply(tree, parts)

    def _named(self, tree: Node) -> Transducer:
        if tree.value in self.definitions:
            return self.definitions[tree.value]
        symbol = unescape(tree.value)
        if self.known is not None and len(symbol) > 1 and symbol not in self.known and "%" not in tree.value:
            tree.place.warn(f"{symbol!r} is not defined, so it is one symbol; for its letters write {{{symbol}}}")
        return Transducer.of_string([symbol])

    def _crossed(self, tree: Node, parts: list[Transducer]) -> Transducer:
        if len(parts) > 2:
            tree.place.fail("a cross product has two sides")
        if all(part.n_arcs == 1 and list(part.finals().items()) == [(1, 0)] for part in parts):
            upper, lower = (next(part.arcs()) for part in parts)
            if {upper.upper, lower.upper}.isdisjoint([IDENTITY, UNKNOWN]):
                return Transducer.of_string([upper.upper], [lower.upper], upper.weight + lower.weight)
        return parts[0].cross(parts[1])


def _rewrites(tree: Node, parts: list[Transducer]) -> Iterator[Rewrite]:
    for arrow, n_parts, n_contexts, sides in tree.value:
        change, sides_of_contexts = parts[:n_parts], parts[n_parts : n_parts + n_contexts]
        parts = parts[n_parts + n_contexts :]
        contexts = [
            Context(*pair, *sides) for pair in zip(sides_of_contexts[::2], sides_of_contexts[1::2], strict=True)
        ]
        yield Rewrite(arrow, change[0], change[1:], contexts)


def compile_regex(expression: str) -> Transducer:
    """The transducer of one expression, which may be a rewrite rule."""
    return Regexes().compile(Text(expression))


def compile_cascade(text: Text, known: Collection[str] = ()) -> list[Transducer]:
    """The rules of a file, in the order in which they apply. `known` has the lexicon's symbols.

    A statement is a rule, `define Name expression` or `regex expression`. It ends with a semicolon or, in a file that
    has none, with its line.
    """
    tokens = scan(_TOKEN, text)
    parser = _RegexParser(tokens if any(token.kind == ";" for token in tokens) else list(_ending_lines(tokens)))
    regexes = Regexes(known)
    rules: list[Transducer] = []
    while parser.next.kind != END:
        first, second = parser.tokens[parser.position : parser.position + 2]
        name = None
        if first.text in ("define", "def"):
            parser.take()
            name = parser.expect(SYMBOL, "a name")
            if parser.next.kind == "(" and parser.next.is_glued:
                name.place.fail("functions are not supported")
        elif first.text == "regex" or (first.text, second.text) == ("read", "regex"):
            parser.position += 1 + (first.text == "read")
        elif first.text in _COMMANDS and second.kind == SYMBOL:
            first.place.fail(f"the command '{first.text} {second.text}' is not supported; there are: define, regex")
        if parser.next.kind == ";":
            parser.unexpected("an expression")
        tree = parser.expression()
        parser.expect(";", "an operator or ';'")
        if name:
            regexes.define(name.text, regexes(tree))
        else:
            rules += map(regexes, tree.parts if tree.operator == ".o." else [tree])
    if not rules:
        parser.next.place.fail("the file has no rule")
    return rules


def _ending_lines(tokens: list[Token]) -> Iterator[Token]:
    for token, following in pairwise(tokens):
        yield token
        if following.kind == END or following.place.line > token.place.line:
            yield Token(";", ";", token.place)
    yield tokens[-1]
