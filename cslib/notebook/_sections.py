"""Skip the cells of figures that were not asked for, so that a notebook needs no ``if`` around them."""

import ast
from collections.abc import Collection

from IPython import get_ipython


class _Skipper(ast.NodeTransformer):
    """Empties each statement from a ``run.section(...)`` of unwanted figures up to the next section or the finish."""

    def __init__(self, unwanted: Collection[str]) -> None:
        self._unwanted, self._skipping = unwanted, False

    def visit_Module(self, cell: ast.Module) -> ast.Module:
        kept = []
        for statement in cell.body:
            match statement:
                case ast.Expr(ast.Call(ast.Attribute(attr="section"), names)):
                    unwanted = [isinstance(name, ast.Constant) and name.value in self._unwanted for name in names]
                    self._skipping = bool(unwanted) and all(unwanted)
                case ast.Expr(ast.Call(ast.Attribute(attr="finish"))) | ast.Assign(value=ast.Call(ast.Name("Run"))):
                    self._skipping = False
            if not self._skipping:
                kept.append(statement)
        return ast.Module(kept, [])


def skip_unwanted(figures: Collection[str]) -> None:
    """From now on, skip the sections that make only these figures. Outside IPython, everything runs."""
    if shell := get_ipython():
        others = [other for other in shell.ast_transformers if not isinstance(other, _Skipper)]
        shell.ast_transformers = [*others, _Skipper(figures)] if figures else others


def running_cell() -> str:
    """The text of the cell that a kernel is running, or nothing. IPython's history lacks it under nbval."""
    request = getattr(get_ipython(), "parent_header", {})
    return request.get("content", {}).get("code", "")
