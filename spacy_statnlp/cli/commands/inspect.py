from typing import Annotated

import typer

from ..app import ModelArgument, OutputOption, command, load_pipeline


@command("inspect")
def inspect(
    model: ModelArgument,
    component: Annotated[str | None, typer.Option("--component", "-c", help="Show only this one.")] = None,
    top: Annotated[int, typer.Option("--top", "-n", min=1, help="The most rows in a table.")] = 20,
    output: OutputOption = None,
) -> None:
    """Show what a pipeline's components have learned: rules, grammars, tables and the strongest features."""
    from ...errors import SettingError
    from ...formats.output import write_text

    nlp = load_pipeline(model)
    readable = {
        name: part for name, part in [("tokenizer", nlp.tokenizer), *nlp.components] if hasattr(part, "describe")
    }
    if not readable:
        raise SettingError(f"{model}: the pipeline has no component of spacy-statnlp")
    if component is not None and component not in readable:
        raise SettingError(
            f"{model}: there is no component {component!r} to inspect; choose from: {', '.join(readable)}"
        )
    with write_text(output) as stream:
        for name in [component] if component else readable:
            stream.write(f"== {name} ({readable[name].format.kind}) ==\n")
            stream.writelines(f"{line}\n" for line in readable[name].describe(top))
            stream.write("\n")
