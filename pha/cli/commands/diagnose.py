"""`pha diagnose`."""

from argparse import ArgumentParser, Namespace
from functools import partial

from pha.cli.allowance import listing
from pha.cli.arguments import add_listing, add_question, model_of, options_of, query_of, wanted
from pha.report.diagnoses import diagnosis_report
from pha.report.document import Report

EXAMPLES = """\
  pha diagnose system.pft --top 5
  pha diagnose system.pft --given te --given "not p(1)"
  pha diagnose learned.bif --given system=failed --given power=ok"""


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add_question(parser, "diagnoses")
    add_listing(parser)


def run(arguments: Namespace) -> Report:
    """List as many diagnoses as were asked for."""
    model = model_of(arguments)
    found = model.diagnoses(query_of(arguments), given=arguments.given, time=arguments.time, **options_of(arguments))
    return diagnosis_report(found, *listing(arguments, found, wanted(arguments), partial(diagnosis_report, found)))
