"""The report of the components that are critical in a state."""

from pha.questions.critical import CriticalComponents
from pha.report.document import Report, Table


def critical_report(found: CriticalComponents) -> Report:
    """Say whether the goal holds in the state, and which single failures or repairs would change that."""
    state = f"With {', '.join(found.failed)} failed and all else working" if found.failed else "With all working"
    verdict = f"{state}, {found.query} {'has' if found.holds else 'has not'} occurred."
    effect = "repair would end it" if found.holds else "failure would bring it about"
    table = Table(["critical"], [[event] for event in found.critical])
    detail = table._replace(title=f"Any one {effect}") if found.critical else f"No single {effect}."
    return Report(found.as_dict(), [verdict, detail], table)
