"""`pha importance`."""

from argparse import ArgumentParser, Namespace

from pha.cli.arguments import add_question, model_of, options_of, query_of
from pha.report.answers import goal_text, importance_report
from pha.report.document import Report
from pha.report.numbers import number

EXAMPLES = """\
  pha importance system.pft --csv
  pha importance system.pft --given "p(1)" --time 5000"""


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add_question(parser, "conditionals")


def run(arguments: Namespace) -> Report:
    """Tabulate every event's factors, under the query's probability."""
    model = model_of(arguments)
    found = model.importance(query_of(arguments), given=arguments.given, time=arguments.time, **options_of(arguments))
    report = importance_report(found)
    heading = f"{goal_text(found.query, arguments.given, found.time)} = {number(found.probability)}"
    return report._replace(blocks=[f"{heading}  ({found.engine} engine)", *report.blocks])
