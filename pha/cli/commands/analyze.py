"""`pha analyze`."""

from argparse import ArgumentParser, Namespace

from pha.cli.arguments import add_question, model_of, options_of, query_of, whole
from pha.cli.progress import StatusLine
from pha.report.document import Report
from pha.report.overview import overview_report

EXAMPLES = """\
  pha analyze system.pft
  pha analyze plant.xml --time 720 --html report.html"""


def configure(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add_question(parser, "probabilities", "conditionals", "cut_sets")
    parser.add_argument("--top", type=whole, default=10, metavar="N", help="rows in each table (default 10)")
    parser.add_argument("--html", metavar="FILE", help="also write a self-contained report")


def run(arguments: Namespace) -> Report:
    """Answer the three main questions, showing bounds while they close."""
    model = model_of(arguments)
    with StatusLine() as status:
        found = model.analyze(
            query_of(arguments),
            given=arguments.given,
            time=arguments.time,
            html=arguments.html,
            progress=status.bounds,
            **options_of(arguments),
        )
    return overview_report(found, arguments.given, arguments.top)
