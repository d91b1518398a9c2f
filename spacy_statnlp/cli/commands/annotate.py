from typing import Annotated

import typer

from ..app import EncodingOption, InputArgument, ModelArgument, OutputOption, command, load_pipeline


@command("annotate")
def annotate(
    model: ModelArgument,
    source: InputArgument = "-",
    source_format: Annotated[
        str | None,
        typer.Option(
            "--from",
            help="text (blank lines end paragraphs), tokens (a sentence per line), or a treebank format such as conllu "
            "(its words and sentences). Default: by the name of FILE, else text.",
        ),
    ] = None,
    target_format: Annotated[
        str | None,
        typer.Option("--to", help="conllu, ptb, spacy or jsonl. Default: by the name of the output, else conllu."),
    ] = None,
    output: OutputOption = None,
    n_process: Annotated[int, typer.Option("--n-process", min=1, help="The number of processes.")] = 1,
    encoding: EncodingOption = None,
) -> None:
    """Run a pipeline over a file."""
    from ...pipeline.doc_formats import format_by_suffix, format_named
    from ...pipeline.streaming import annotate_file

    writer = format_named(target_format) if target_format else format_by_suffix(output or "") or format_named("conllu")
    writer.write(annotate_file(load_pipeline(model), source, source_format, encoding, n_process), output)
