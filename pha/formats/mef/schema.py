"""Which elements and attributes are read, and which are refused."""

from pha.errors import InputError, Location, suggestion

XINCLUDE = "http://www.w3.org/2001/XInclude include"

# Elements, by the attributes that they must have and those that they may have.
_GROUPS = (
    ("", "", "model-data label attributes members distribution factors initial-state if block case bin"),
    ("", "", "and or not xor nand nor iff imply collect-formula collect-expression ite switch eq df lt gt leq geq"),
    ("", "", "neg add sub mul div pi abs acos asin atan cos cosh exp log log10 mod pow sin sinh tan tanh sqrt"),
    ("", "", "ceil floor min max mean exponential GLM Weibull periodic-test histogram"),
    ("", "", "uniform-deviate normal-deviate lognormal-deviate gamma-deviate beta-deviate"),
    ("", "name", "opsa-mef open-psa"),
    ("", "level", "factor"),
    ("", "unit", "system-mission-time"),
    ("name", "", "gate basic-event house-event sequence branch rule event-tree test-initiating-event"),
    ("name", "", "define-fault-tree define-event-tree define-functional-event define-sequence define-branch"),
    ("name", "", "define-rule"),
    ("name", "role", "define-gate define-basic-event define-house-event define-component"),
    ("name", "role unit", "define-parameter"),
    ("name", "unit", "parameter"),
    ("name", "type", "event"),
    ("name", "event-tree", "define-initiating-event"),
    ("name", "direction", "set-house-event"),
    ("name model", "role", "define-CCF-group"),
    ("name state", "", "test-functional-event"),
    ("name value", "type", "attribute"),
    ("value", "", "float int bool constant"),
    ("min", "", "atleast"),
    ("min max", "", "cardinality"),
    ("functional-event", "", "fork"),
    ("state", "", "path"),
    ("href", "xpointer parse", "include"),
)
REQUIRED = {tag: set(required.split()) for required, _, tags in _GROUPS for tag in tags.split()}
_OPTIONAL = {tag: optional for _, optional, tags in _GROUPS if optional for tag in tags.split()}

_EXTERNAL = "No outside code is loaded: write the value as an expression."
_ON_A_PATH = "Only house events can be set on a path: switch between two definitions with one."
_CONSEQUENCES = "Ask for the sequences together: --query 'S1 or S2'."
REFUSED = {
    "define-substitution": "It edits cut sets and has no exact probability: state the rule in the gates.",
    "define-alignment": "Analyse each phase on its own, with its house events set.",
    "define-extern-library": _EXTERNAL,
    "define-extern-function": _EXTERNAL,
    "extern-function": _EXTERNAL,
    "set-gate": _ON_A_PATH,
    "set-basic-event": _ON_A_PATH,
    "set-parameter": _ON_A_PATH,
    "define-initiating-event-group": "Give each initiating event its own event-tree attribute.",
    "define-consequence": _CONSEQUENCES,
    "define-consequence-group": _CONSEQUENCES,
}


def checked_tag(qualified: str, attributes: dict[str, str], where: Location) -> str:
    """Check an element's name and attributes, and return the name without its namespace."""
    tag = qualified.rpartition(" ")[2]
    if tag in REFUSED:
        name = f" '{attributes['name']}'" if "name" in attributes else ""
        raise InputError(f"<{tag}>{name} is not supported. {REFUSED[tag]}", where)
    if tag == "include" and qualified != XINCLUDE:
        raise InputError(
            'include a file with <xi:include href="..." xmlns:xi="http://www.w3.org/2001/XInclude"/>.', where
        )
    if tag not in REQUIRED:
        raise InputError(f"<{tag}> is not an element of an Open-PSA model.{suggestion(tag, REQUIRED)}", where)
    allowed = [*REQUIRED[tag], *_OPTIONAL.get(tag, "").split()]
    for name in attributes:
        if name not in allowed and " " not in name:  # those in a namespace are for other tools
            raise InputError(f"<{tag}> has no attribute '{name}'.{suggestion(name, allowed)}", where)
    if missing := REQUIRED[tag] - attributes.keys():
        raise InputError(f'<{tag}> needs the attribute {min(missing)}="...".', where)
    return tag
