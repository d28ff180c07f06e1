"""A model in another form, as text."""

from pha.analysis.subjects.subject import Subject
from pha.analysis.subjects.tree import TreeSubject
from pha.errors import InapplicableError, InputError, suggestion

FORMS = ("theory1", "theory2", "problog", "bif", "mef", "dot")


def convert(subject: Subject, form: str, time: float | None) -> str:
    """Write a model out. `time` is the one asked for, if any; forms that hold numbers fall back on the mission."""
    moment = subject.mission if time is None else time
    if form in ("theory1", "theory2"):
        from pha.formats.theory import write_theory

        return write_theory(subject.theory(moment, disjoint=form == "theory2"))
    if form == "problog":
        from pha.formats.problog import write_problog

        return write_problog(subject.theory(moment, disjoint=False))
    if form == "bif":
        from pha.analysis.network_exports import to_bif

        return to_bif(subject, moment)
    if form == "dot":
        from pha.analysis.network_exports import to_dot

        return to_dot(subject, moment)
    if form != "mef":
        raise InputError(f"'{form}' is not a form.{suggestion(form, FORMS)} They are: {', '.join(FORMS)}.")
    if not isinstance(subject, TreeSubject):
        raise InapplicableError("only a fault tree can be written as Open-PSA MEF.")
    from pha.formats.mef.writer import write_mef

    subject.require_static()
    return write_mef(subject.written, moment)
