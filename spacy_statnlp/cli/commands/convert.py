from typing import Annotated

import typer

from ..app import EncodingOption, command


@command("convert")
def convert(
    source: Annotated[str, typer.Argument(metavar="IN", help="A file, or - for standard input.")],
    target: Annotated[str, typer.Argument(metavar="OUT", help="A file, or - for standard output.")],
    source_format: Annotated[str | None, typer.Option("--from", help="Default: by the name or contents of IN.")] = None,
    target_format: Annotated[str | None, typer.Option("--to", help="Default: by the name of OUT.")] = None,
    sentences_per_doc: Annotated[
        int, typer.Option("--sentences-per-doc", "-n", min=1, help="Sentences in a Doc.")
    ] = 10,
    encoding: EncodingOption = None,
) -> None:
    """Convert between CoNLL-U, Penn brackets, bitext and .spacy."""
    from spacy.vocab import Vocab

    from ...errors import SettingError
    from ...pipeline.doc_formats import ReadOptions, format_by_suffix, format_named, format_of

    writer = format_named(target_format) if target_format else format_by_suffix(target)
    if writer is None:
        raise SettingError(f"{target}: cannot tell the format from this name; give --to")
    docs = format_of(source, source_format).read(source, Vocab(), ReadOptions(encoding, sentences_per_doc))
    writer.write(docs, target)
