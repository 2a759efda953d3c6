"""Describe the public surface of the depthcp that Python imports, as JSON on standard output.

With a release installed: python tests/record_surface.py > tests/released/VERSION.json
"""

import argparse
import dataclasses
import inspect
import json
from importlib import import_module

MODULES = ("depthcp", "depthcp.metrics", "depthcp.simulate")
PROTOCOLS = ("__contains__", "__getitem__", "__iter__", "__len__")


def arguments(function):
    """Each argument's name, kind and default, in order."""
    return [
        f"{parameter.name}: {parameter.kind.description}"
        + ("" if parameter.default is parameter.empty else f" = {parameter.default!r}")
        for parameter in inspect.signature(function).parameters.values()
        if not parameter.name.startswith("_")
    ]


def members(kind):
    """The public attributes of a class, and the arguments of those that are methods."""
    found = {}
    for name in dir(kind):
        inherited_from_builtin = hasattr(Exception, name) and issubclass(kind, Exception)
        if (name in PROTOCOLS or not name.startswith("_")) and not inherited_from_builtin:
            member = getattr(kind, name)
            is_ours = inspect.isfunction(member) and member.__module__.startswith("depthcp")
            found[name] = arguments(member) if is_ours else "attribute"
    return found


def describe_class(kind):
    bases = [base.__name__ for base in kind.__mro__[1:] if is_public(base)]
    described = {"bases": dict.fromkeys(bases, True), "members": members(kind)}
    if not issubclass(kind, Exception):
        described["arguments"] = arguments(kind)
    if dataclasses.is_dataclass(kind):
        described["fields"] = [
            field.name + (": keyword-only" if field.kw_only else "")
            for field in dataclasses.fields(kind)
            if not field.name.startswith("_")
        ]
    return described


def is_public(kind):
    if kind.__module__.startswith("depthcp"):
        return kind.__name__ in import_module("depthcp").__all__
    return kind.__name__ in ("Mapping", "Sequence", "UserWarning")


def describe(value):
    if inspect.isclass(value):
        return describe_class(value)
    return arguments(value) if inspect.isfunction(value) else type(value).__name__


def flags(parser):
    """Each flag and positional argument, with what it takes."""
    return {
        name: {
            "choices": dict.fromkeys(action.choices or (), True),
            "default": repr(action.default),
            "nargs": action.nargs,
            "type": getattr(action.type, "__name__", None),
        }
        for action in parser._actions
        if not isinstance(action, argparse._SubParsersAction)
        for name in action.option_strings or [action.dest]
    }


def surface():
    """The order of a list is part of the surface, and that of a dict is not."""
    described = {}
    for module in map(import_module, MODULES):
        names = module.__all__
        described[module.__name__] = {name: describe(getattr(module, name)) for name in names}
    top, methods = import_module("depthcp._cli.parser").build()
    parsers = {"depthcp": top} | methods
    return described | {"command": {name: flags(parser) for name, parser in parsers.items()}}


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
