"""`pha check`."""

from argparse import ArgumentParser, Namespace

from pha.cli.arguments import add_question, model_of, options_of
from pha.report.check import check_report
from pha.report.document import Report

EXAMPLES = """\
  pha check system.pft
  pha check system.pft --query "d(1,1)" --given te --seconds 10"""


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add_question(parser, "probabilities", grid=True, engine=False)


def run(arguments: Namespace) -> Report:
    """Compare the engines; the status says if they disagree."""
    model = model_of(arguments)
    found = model.check(arguments.query, given=arguments.given, time=arguments.time, **options_of(arguments))
    return check_report(found, arguments.given)
