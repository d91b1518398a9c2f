from typing import Annotated

import typer

from ..app import EncodingOption, OutputOption, command


@command("score")
def score(
    gold: Annotated[str, typer.Argument(metavar="GOLD")],
    predicted: Annotated[str, typer.Argument(metavar="PREDICTED", help="A file, or - for standard input.")],
    file_format: Annotated[
        str | None, typer.Option("--format", help="Default: by the name or contents of GOLD.")
    ] = None,
    max_length: Annotated[
        int | None, typer.Option("--max-length", min=1, help="Score only sentences of at most this many words.")
    ] = None,
    index_base: Annotated[
        int, typer.Option("--index-base", min=0, max=1, help="In gold links, the first word's number.")
    ] = 0,
    train: Annotated[
        str | None, typer.Option("--train", help="The training file, to score unknown words apart.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")] = False,
    output: OutputOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Compare a predicted file with a gold one, by the usual metrics of their format."""
    import json

    from ...formats.output import write_text
    from ...pipeline.doc_formats import ScoreOptions, format_of

    report = format_of(gold, file_format).score(gold, predicted, ScoreOptions(encoding, max_length, index_base, train))
    with write_text(output) as stream:
        stream.write(json.dumps(report.to_json(), indent=2, ensure_ascii=False) + "\n" if as_json else report.format())
