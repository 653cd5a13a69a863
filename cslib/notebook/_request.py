"""What a notebook's parameters ask for: the scale, the sizes, the figures, and where the results go."""

import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

from cslib._atomic import check_writable
from cslib._checks import SCALES, refuse_unknown
from cslib.experiments import RECORD, Record
from cslib.notebook import _home as home
from cslib.notebook._parameters import COMMON, chosen_figures, injected, like, reaches
from cslib.report import index_path, read_run

REPLAY = 0.001  # the share of a record's trials that is solved again: seconds, where all of them take up to an hour

Sizes = Mapping[str, tuple[object, object]]  # each parameter's value at the quick scale, and at the paper's


class Request:
    """The checked parameters of one execution. The arguments are those of `Run`."""

    def __init__(self, name: str, namespace: Mapping[str, Any], figures: Sequence[str], sizes: Sizes) -> None:
        refuse_unknown("parameter", injected(namespace), [*COMMON, "replay", "reuse", *sizes])
        self.name, self.source = name, home.source_of(name)
        self.published = home.published(name, self.source)
        self.folder = Path(str(namespace["output_dir"]), name) if namespace["output_dir"] else None
        self.seed, self.n_jobs = (like(key, namespace[key], 0) for key in ("seed", "n_jobs"))
        self.figures = list(figures)
        self.wanted = chosen_figures(namespace["figures"], self.figures)
        self.unwanted = set(figures) - set(self.wanted)
        self.reuse = like("reuse", namespace.get("reuse", False), False)
        self.share = REPLAY if namespace.get("replay") is None else like("replay", namespace["replay"], REPLAY)
        if not 0 <= self.share <= 1:
            raise ValueError(f"the parameter replay takes a share from 0 to 1, got {namespace['replay']!r}")
        given = {key: like(key, namespace[key], sizes[key][0]) for key in sizes if namespace[key] is not None}
        self.scale = namespace["scale"] or self._default_scale(resized=bool(given))
        refuse_unknown("scale", [self.scale], SCALES)
        if self.reuse and self.scale != "paper":
            raise ValueError(f'reuse adds to the trials of the paper\'s scale, so it needs "paper", not "{self.scale}"')
        defaults = {key: quick if self.scale == "quick" else paper for key, (quick, paper) in sizes.items()}
        self.sizes = defaults | given
        self.decisive = all(reaches(value, sizes[key][1]) for key, value in self.sizes.items())
        self.changed = {key: _public(value) for key, value in given.items() if value != defaults[key]}

    def _default_scale(self, resized: bool) -> str:
        if self.reuse:
            return "paper"
        return "published" if not resized and not self.seed and (self.published / RECORD).is_file() else "quick"

    @property
    def writes_record(self) -> bool:
        """Whether this is the paper's own run, and is saved."""
        return self.scale == "paper" and bool(self.folder) and not self.changed and not self.seed

    def check_folder(self) -> None:
        """Refuse, before the work, a folder of results that could not be added to."""
        if not self.folder:
            return
        outputs = [f"{figure}.{kind}" for figure in self.wanted for kind in ("csv", "png", "pdf")]
        for file in ("run.json", "claims.csv", "claims_parts.csv", RECORD, *outputs):
            check_writable(self.folder / file)
        check_writable(index_path(self.folder.parent))
        read_run(self.folder)
        if self.writes_record and self.unwanted:
            Record.read(self.folder / RECORD)

    def parameters(self) -> dict[str, object]:
        """The parameters, as ``run.json`` gives them."""
        sizes = {key: _public(value) for key, value in self.sizes.items()}
        return {"scale": self.scale, "seed": self.seed, "n_jobs": self.n_jobs} | sizes

    def command(self, figures: Sequence[str], scale: str, reuse: bool) -> str:
        """The command that makes these figures, or all of them, with the same sizes and seed."""
        changed: dict[str, object] = {"figures": ",".join(figures)} if figures else {}
        changed |= self.changed | ({"seed": self.seed} if self.seed else {})
        options = [word for key, value in changed.items() for word in ("-p", key, str(value))]
        notebook = home.argument_for(self.source) if self.source else self.name
        return shlex.join(["cslib", "reproduce", notebook, "--scale", scale, *(["--reuse"] if reuse else []), *options])

    def advice(self, figures: Sequence[str]) -> str:
        """How to run an experiment that the record cannot give. It never overwrites published results."""
        if not self.published.exists():
            command = f"{self.command([], 'paper', reuse=False)} --out figures"
            return f'Set scale = "quick" for a small run. To record it, run this from the top folder: {command}'
        command = self.command(figures, "paper", reuse=True)
        return f'Set scale = "quick" for a small run, or reuse = True to solve what is new at full size ({command}).'


def _public(value: object) -> object:
    """A parameter as it may be published: a file by its name, without the folders of this machine."""
    return PurePath(value).name if isinstance(value, str) and PurePath(value).is_absolute() else value
