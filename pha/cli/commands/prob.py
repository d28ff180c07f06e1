"""`pha prob`."""

from argparse import ArgumentParser, Namespace

from pha.cli.arguments import add_question, model_of, number, options_of, whole
from pha.cli.progress import StatusLine
from pha.report.answers import probability_report
from pha.report.document import Report

EXAMPLES = """\
  pha prob system.pft --time 0:20000:2000 --plot curve.png
  pha prob system.pft --query "d(1,1)" --given te
  pha prob plant.xml --seconds 30 --relative-error 0.01"""


def configure(parser: ArgumentParser) -> None:
    add_question(parser, grid=True)
    parser.add_argument("--error", type=number, metavar="E", help="stop when the bounds are this close")
    parser.add_argument("--relative-error", type=number, metavar="E", help="stop when width / lower is this small")
    parser.add_argument("--max-explanations", type=whole, metavar="N", help="stop the search after N explanations")
    parser.add_argument("--intervals", type=whole, metavar="N", help="fix a dynamic tree's discrete-time grid")
    parser.add_argument("--seed", type=whole, metavar="S", help="the seed of a simulation")
    parser.add_argument("--plot", metavar="FILE", help="draw the results as .png, .svg or .pdf")


def run(arguments: Namespace) -> Report:
    if arguments.plot:
        from pha.report import plots

        plots.check_plot(arguments.plot)
    model = model_of(arguments)
    with StatusLine() as status:
        results = model.probabilities(
            arguments.query,
            given=arguments.given,
            time=arguments.time,
            error=arguments.error,
            relative_error=arguments.relative_error,
            max_explanations=arguments.max_explanations,
            intervals=arguments.intervals,
            seed=arguments.seed,
            progress=status.bounds,
            **options_of(arguments),
        )
    if arguments.plot:
        plots.plot_probabilities(results, arguments.plot)
    return probability_report(results, arguments.given)
