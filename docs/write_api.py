"""Write api.md from the package's signatures and docstrings: `python docs/write_api.py`."""

import inspect
from pathlib import Path

import hctrw_mc as hc
from hctrw_mc.check import Disagreement, Report

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """# API reference

Every public name, after `import hctrw_mc as hc`. `help()` on any of them gives its parameters and
attributes. Names that are not listed here are internal.
`python docs/write_api.py` writes this page.
"""


def exported(module):
    return {name: getattr(module, name) for name in module.__all__}


def call(name, function):
    signature = inspect.signature(function)
    kept = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name != "self"
    ]
    return name + str(signature.replace(parameters=kept, return_annotation=signature.empty))


def summary(thing):
    return " ".join(inspect.getdoc(thing).split("\n\n")[0].split()).replace("|", r"\|")


def members(cls):
    for name, member in inspect.getmembers_static(cls):
        function = getattr(member, "fget", None) or getattr(member, "func", None)
        is_property, function = function is not None, function or getattr(cls, name, None)
        is_ours = inspect.isroutine(function) and "hctrw_mc" in str(inspect.getmodule(function))
        if not name.startswith("_") and is_ours:
            yield name if is_property else call(name, function), function


def rows(name, thing):
    is_built_by_users = thing is hc.Walk or (name in hc.laws.__all__ and "Error" not in name)
    is_callable = inspect.isfunction(thing) or (is_built_by_users and thing is not hc.Law)
    yield f"| `{call(name, thing) if is_callable else name}` | {summary(thing)} |"
    if inspect.isclass(thing) and (thing is hc.Law or not issubclass(thing, hc.Law)):
        for shown, function in members(thing):
            yield f"| &emsp;`.{shown}` | {summary(function)} |"


def page():
    sections = {
        "`hc`: the model": {"Walk": hc.Walk},
        "`hc`: laws": {"Law": hc.Law} | exported(hc.laws),
        "`hc.graphs`": exported(hc.graphs),
        "`hc.simulate`": exported(hc.simulate),
        "`hc.exact`": exported(hc.exact),
        "`hc.exact.closed_forms`": exported(hc.exact.closed_forms),
        "`hc.check`, and `from hctrw_mc.check import ...`": {
            "check": hc.check,
            "Report": Report,
            "Disagreement": Disagreement,
        },
        "`hc.plot`": exported(hc.plot),
        "`hc.io`": exported(hc.io),
    }
    lines = [INTRODUCTION]
    for title, things in sections.items():
        lines += [f"## {title}\n", "| Name | Purpose |", "|---|---|"]
        for name, thing in sorted(things.items(), key=lambda item: inspect.isclass(item[1])):
            lines += [] if inspect.ismodule(thing) else rows(name, thing)
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
