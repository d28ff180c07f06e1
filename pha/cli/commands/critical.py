"""`pha critical`."""

from argparse import ArgumentParser, Namespace

from pha.cli.arguments import add_goals, add_model, add_output, model_of, query_of
from pha.report.critical import critical_report
from pha.report.document import Report

EXAMPLES = """\
  pha critical server.pft
  pha critical server.pft --failed "cable(1)" --failed "valve is open" --json"""


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add_model(parser)
    add_goals(parser, given=False)
    explanation = "a component that has failed; can be repeated, and the others work"
    parser.add_argument("--failed", action="append", default=[], metavar="EVENT", help=explanation)
    add_output(parser)


def run(arguments: Namespace) -> Report:
    """List the failures that decide the query."""
    return critical_report(model_of(arguments).critical(query_of(arguments), failed=arguments.failed))
