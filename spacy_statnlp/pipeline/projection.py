"""Copies entities, span groups and token attributes through the links of a pair."""

from collections.abc import Iterable, Sequence

import numpy as np
from spacy.tokens import Doc, Span
from spacy.util import filter_spans

from ..alignment.projection import MIN_POSTERIOR, Projection
from ..errors import SettingError
from ..formats.links import Link

ATTRS = ("TAG", "POS", "MORPH", "LEMMA")


def project(
    source: Doc | Span,
    target: Doc | Span,
    links: Iterable[Link],
    *,
    ents: bool = True,
    spans: Sequence[str] = (),
    attrs: Sequence[str] = (),
    min_posterior: float = MIN_POSTERIOR,
    overwrite: bool = False,
) -> None:
    """Annotates `target`. `spans` are keys of span groups, and `attrs` are among `ATTRS`.

    The two may have different vocabularies, or be the two sides of one Doc. What the target already has is kept,
    unless `overwrite` is on.
    """
    source, target = source[:], target[:]
    keys, names = ([given] if isinstance(given, str) else given for given in (spans, attrs))
    for name in names:
        if name.upper() not in ATTRS:
            raise SettingError(f"cannot project the attribute {name!r}; choose from: {', '.join(ATTRS)}")
    for key in keys:
        if key not in source.doc.spans:
            raise SettingError(f"the source has no span group {key!r} to project")
    projection = Projection(links, (len(source), len(target)), min_posterior)
    if ents:
        _add_entities(target, _carried(source.ents, source, target, projection), overwrite)
    for key in keys:
        kept = [span for span in target.doc.spans.get(key, ()) if not (overwrite and _within(span, target))]
        known = {(span.start, span.end, span.label) for span in kept}
        carried = _carried(source.doc.spans[key], source, target, projection)
        target.doc.spans[key] = [*kept, *(span for span in carried if (span.start, span.end, span.label) not in known)]
    for name in names:
        _copy_attribute(name.upper(), source, target, projection.words(), overwrite)


def _within(span: Span, side: Span) -> bool:
    return side.start <= span.start and span.end <= side.end


def _carried(spans: Iterable[Span], source: Span, target: Span, projection: Projection) -> list[Span]:
    carried = {}
    for span in spans:
        if _within(span, source) and (bounds := projection.span(span.start - source.start, span.end - source.start)):
            start, end = (target.start + bound for bound in bounds)
            carried[start, end, span.label] = Span(
                target.doc, start, end, span.label_, kb_id=span.kb_id_, span_id=span.id_
            )
    return list(carried.values())


def _add_entities(target: Span, carried: list[Span], overwrite: bool) -> None:
    kept = [entity for entity in target.doc.ents if not (overwrite and _within(entity, target))]
    free = [new for new in carried if not any(old.start < new.end and new.start < old.end for old in kept)]
    target.doc.set_ents([*kept, *filter_spans(free)], default="outside")


def _copy_attribute(name: str, source: Span, target: Span, sources: dict[int, int], overwrite: bool) -> None:
    if not sources:
        return
    column, vocab = target.doc.to_array(name), target.doc.vocab
    places = target.start + np.fromiter(sources, np.intp)
    values = source.doc.to_array(name)[source.start + np.fromiter(sources.values(), np.intp)]
    for value in set(values.tolist()) - {0}:
        text = source.doc.vocab.strings[value]
        (vocab.morphology if name == "MORPH" else vocab.strings).add(text)
    written = (values != 0) & (overwrite | (column[places] == 0))
    column[places[written]] = values[written]
    target.doc.from_array(name, column)
