"""Writes schema.graphql and the reference pages from the code; with --check, fails if they are stale."""

import sys
from collections.abc import Iterable
from enum import Enum
from pathlib import Path
from typing import Any

from cutset.analyses.catalogue import ANALYSES
from cutset.analyses.declaration import Analysis
from cutset.analyses.presentation import Topic
from cutset.analyses.properties import SPACES, stored_columns
from cutset.api.schema import schema
from cutset.cli.help_pages import all_pages
from cutset.services.labels import ShownColumn
from cutset.units import UnitSystem
from cutset_loaders.columns import Column, camel_case

ROOT = Path(__file__).resolve().parents[1]
NOTICE = "<!-- `make generate` writes this page from the code. -->"


def table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    names = list(headings)
    return "\n".join(f"| {' | '.join(row)} |" for row in (names, ["---"] * len(names), *rows))


def default(value: Any) -> str:
    if value is None or value == ():
        return ""
    return str(value.value if isinstance(value, Enum) else value).lower()


def column_row(column: Column) -> tuple[str, str, str]:
    return f"`{column.name}`", ShownColumn.of(column, UnitSystem.METRIC).heading, column.description


def questions() -> str:
    rows = []
    for topic in Topic:
        of_topic = [analysis for analysis in ANALYSES if analysis.topic == topic]
        for number, analysis in enumerate(of_topic):
            rows.append(("" if number else topic.value, analysis.question, f"[`{analysis.name}`](#{analysis.name})"))
    return table(("Topic", "Question", "Analysis"), rows)


def analysis_section(analysis: Analysis[Any]) -> list[str]:
    mutation = camel_case(f"run_{analysis.name.replace('-', '_')}")
    needs = "".join(f" Runs `{need.name}` first, or reuses a fresh run." for need in analysis.needs)
    options = (
        (f"`--{name.replace('_', '-')}`", default(field.default), field.description or "")
        for name, field in analysis.parameters.model_fields.items()
    )
    parts = [
        f"## {analysis.name}",
        f"**{analysis.title}.** {analysis.question}",
        f"{analysis.description} For {' and '.join(analysis.kinds)} networks. GraphQL: `{mutation}`.{needs}",
    ]
    if analysis.parameters.model_fields:
        parts.append(table(("Option", "Default", "Meaning"), options))
    parts.append(table(("Summary", "Label", "Meaning"), map(column_row, analysis.summary)))
    for result in analysis.tables:
        rows = map(column_row, result.columns)
        parts += [f"Table `{result.name}`. {result.description}", table(("Column", "Label", "Meaning"), rows)]
    if analysis.files:
        parts.append(table(("File", "Content"), ((f"`{name}`", text) for name, text in analysis.files.items())))
    return parts


def analyses_page() -> str:
    parts = [
        "# Analyses",
        NOTICE,
        "Run one with `cutset run ANALYSIS NETWORK`. In GraphQL, options and columns are in camelCase. "
        "A flag that is on by default is turned off by `--no-` and its name. "
        "A share is stored as a fraction of 1, and shown as a percentage.",
        questions(),
    ]
    return "\n\n".join(parts + [part for analysis in ANALYSES for part in analysis_section(analysis)])


def properties_page() -> str:
    parts = ["# Properties", NOTICE, "The names are the same in Cypher and in GraphQL."]
    for space in SPACES:
        rows = ((f"`{camel_case(c.name)}`", ", ".join(c.kinds), c.description) for c in stored_columns(space))
        parts += [f"## {space.capitalize()}", table(("Property", "Only on", "Meaning"), rows)]
    return "\n\n".join(parts)


def main() -> None:
    texts = {
        "schema.graphql": schema.as_str(),
        "service/cutset/cli/help.txt": all_pages(),
        "docs/reference/analyses.md": analyses_page(),
        "docs/reference/properties.md": properties_page(),
    }
    for name, text in texts.items():
        path = ROOT / name
        if "--check" not in sys.argv:
            path.write_text(text + "\n", encoding="utf-8", newline="\n")
        elif not path.exists() or path.read_text(encoding="utf-8") != text + "\n":
            sys.exit(f"{name} is not current; run `make generate`")


if __name__ == "__main__":
    main()
