"""A model in another form, as text."""

from pha.errors import InapplicableError, InputError, suggestion
from pha.subjects.subject import Subject
from pha.subjects.tree import TreeSubject

FORMS = ("theory1", "theory2", "problog", "bif", "mef", "dot")


def convert(subject: Subject, form: str, time: float | None) -> str:
    """Write a model out. `time` is the one asked for, if any; forms that hold numbers fall back on the mission."""
    moment = subject.mission if time is None else time
    if form in ("theory1", "theory2"):
        from pha.formats.theory.reader import write_theory

        return write_theory(subject.theory(moment, disjoint=form == "theory2"))
    if form == "problog":
        from pha.formats.theory.problog import write_problog

        return write_problog(subject.theory(moment, disjoint=False))
    if form == "bif":
        from pha.questions.network_exports import to_bif

        return to_bif(subject, moment)
    if form == "dot":
        from pha.questions.network_exports import to_dot

        return to_dot(subject, moment)
    if form != "mef":
        raise InputError(f"'{form}' is not a form.{suggestion(form, FORMS)} They are: {', '.join(FORMS)}.")
    if not isinstance(subject, TreeSubject):
        raise InapplicableError("only a fault tree can be written as Open-PSA MEF.")
    from pha.formats.mef.writer import write_mef

    subject.require_static()
    return write_mef(subject.written, moment)
