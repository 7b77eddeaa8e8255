"""Describe the public interface. At a release, run this to pin what the release promises."""

import argparse
import dataclasses
import importlib
import inspect
import json
import sys

import fenics_asd as asd

COMMANDS = ("run", "resume", "inspect", "energy", "distance", "report")
OPERATORS = ("__call__", "__add__", "__radd__", "__mul__", "__rmul__", "__truediv__", "_repr_html_")


def parameters(function):
    """Each public parameter's kind, position and default."""
    found = {}
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if not each.name.startswith("_") and each.kind != each.VAR_KEYWORD:
            found[each.name] = {
                "position": position if each.kind < each.VAR_POSITIONAL else None,
                "default": "required" if each.default is each.empty else repr(each.default),
            }
    return found


def members(kind):
    names = {name for base in kind.__mro__ for name in inspect.get_annotations(base)}
    names |= {
        name for base in kind.__mro__ if "fenics_asd" in base.__module__ for name in vars(base)
    }
    return sorted(name for name in names if not name.startswith("_") or name in OPERATORS)


def attributes():
    """Those that constructors set."""
    flow = asd.Intermediate()
    instances = [
        flow,
        *(kind() for kind in (asd.SurfaceDiffusion, asd.MeanCurvature, asd.ConservedMeanCurvature)),
        asd.FacetEnergy({(1, 1, 1): 1.0}),
        asd.RunStopped(""),
        asd.Simulation(asd.shapes.sphere(mesh_size=0.5), flow),
    ]
    return [
        f"{type(each).__name__}.{name}"
        for each in instances
        for name in vars(each)
        if not name.startswith("_")
    ]


def python_names():
    """For each dotted name, its parameters if it is called."""
    found = {name: {} for name in attributes()}
    for name in asd.__all__:
        value = getattr(asd, name)
        found[name] = {}
        if inspect.ismodule(value):
            found |= {f"{name}.{each}": parameters(getattr(value, each)) for each in value.__all__}
        elif not inspect.isclass(value):
            found[name] = parameters(value)
        else:
            # Users are handed these, and never make them.
            handed_out = dataclasses.is_dataclass(value) and name in ("State", "Step", "Result")
            if inspect.isfunction(value.__init__) and not handed_out:
                found[name] = parameters(value)
            for each in members(value):
                member = getattr(value, each, None)
                found[f"{name}.{each}"] = parameters(member) if inspect.isfunction(member) else {}
    return found


def flags():
    """For each command's arguments, how they are given."""
    found = {}
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"fenics_asd.cli.{command}").add_arguments(parser)
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                found[f"{command} {flag}"] = {
                    "values": action.nargs,
                    "required": action.required,
                    "default": repr(action.default),
                    "choices": list(action.choices or []),
                }
    return found


if __name__ == "__main__":
    sections = {"python": python_names(), "flags": flags()}
    blocks = [
        f'"{title}": {{\n' + ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in items.items()) + "\n}"
        for title, items in sections.items()
    ]
    sys.stdout.write("{\n" + ",\n".join(blocks) + "\n}\n")
