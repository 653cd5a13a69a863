"""Programs keep working: what is public is listed in data/public.txt, so that it never changes by accident."""

import importlib
import inspect
import pickle
import pkgutil
from functools import cached_property

from helpers import ROOT

import cslib
from cslib import cli
from cslib.notebook import declared

PROMISED = (ROOT / "tests" / "data" / "public.txt").read_text("utf-8").splitlines()


def call(name, function):
    """A call's parameters, by name, order, kind and default."""
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return f"{name}{inspect.Signature([p for p in parameters if p.name != 'self'])}"


def describe(name, thing):
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        yield name
        return
    yield call(name, thing)
    for key, member in vars(thing).items() if inspect.isclass(thing) else ():
        if key[0] != "_" and isinstance(member, property | cached_property):
            yield f"{name}.{key}"
        elif type(member).__module__.startswith("sklearn"):  # which adds methods to its subclasses
            continue
        elif key[0] != "_" and inspect.isroutine(getattr(thing, key)):
            yield call(f"{name}.{key}", getattr(thing, key))


def surface():
    found = [module.name for module in pkgutil.walk_packages(cslib.__path__, "cslib.") if "._" not in module.name]
    for module in [cslib, *map(importlib.import_module, found)]:
        for name in module.__all__:
            described = module is not cslib and name in cslib.__all__
            yield from describe(f"{module.__name__}.{name}", None if described else vars(module)[name])
    for command, parser in cli._parser()._actions[-1].choices.items():
        yield f"cslib {command} {' '.join(parser._option_string_actions)}"
    # A new notebook is free to change until it is listed.
    for source in sorted(ROOT.glob("notebooks/*.py")):
        if any(line.startswith(f"{source.stem}: ") for line in PROMISED):
            yield f"{source.stem}: {', '.join(declared(source))}"


def test_the_public_surface_is_the_one_promised():
    assert list(surface()) == PROMISED, "add to tests/data/public.txt only what will be kept, and remove nothing"


def test_a_pickle_from_the_first_release_finds_its_classes():
    assert pickle.loads(b"ccslib.solvers._gate\nResult\n.") is cslib.Result
    assert pickle.loads(b"ccslib.experiments._transition\nTransition\n.") is cslib.Transition
