"""Arithmetic on named values, such as `L/720` or `(top - sill) / 2425 mm`: parsed, never executed."""

import ast
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from rig import units
from rig.errors import InputError, suggest
from rig.messages import both, phrase, term
from rig.units import NONE, Dimension, Quantity

MAX_LENGTH = 500
_Compute = Callable[[Sequence[Any]], Any]
_PART = r"(?:[^\W\d_]+|%)(?:\^-?\d|\d)?(?![\w(])"
_LITERAL = re.compile(
    rf"(?<![\w.])(?P<number>(?>{units.NUMBER})(?:/(?>{units.NUMBER}))?)\s*(?P<unit>{_PART}(?:[*/]{_PART})*)"
)
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
}
_SAME_DIMENSION: dict[str, Callable[..., Any]] = {
    "mean": lambda *values: sum(values) / len(values),
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}
_OF_ONE: dict[str, Any] = {"abs": np.abs, "sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "atan": np.arctan}


@dataclass(frozen=True)
class Expression:
    """`compute` takes one number or array per name in `inputs`.

    Expressions of equal `shape` differ only in their inputs, so one call can serve them all.
    """

    inputs: tuple[str, ...]
    dimension: Dimension
    shape: str
    compute: _Compute


def parse(
    text: str, variables: Mapping[str, Dimension], constants: Mapping[str, Quantity] | None = None
) -> Expression:
    """Check the names and dimensions in `text` and make it computable."""
    if len(text) > MAX_LENGTH:
        raise InputError(
            phrase(
                "An expression may have {max_length} characters. Split this one: {text}...",
                max_length=MAX_LENGTH,
                text=text[:40],
            )
        )
    compiler = _Compiler(variables, dict(constants or {}))
    try:
        source = _LITERAL.sub(compiler.name_literal, units.plain(text)).replace("^", "**")
        node = compiler.visit(ast.parse(source, mode="eval").body)
    except InputError as error:
        raise InputError(phrase("In {text!r}: {error}", text=text, error=error)) from None
    except (SyntaxError, ValueError, RecursionError, OverflowError, MemoryError):
        raise InputError(
            phrase("{text!r} is not an expression. Use names, numbers, + - * / ^ and ( ).", text=text)
        ) from None
    return Expression(tuple(compiler.inputs), node.dimension, node.shape, node.compute)


def evaluate(text: str | float, like: str, constants: Mapping[str, Quantity]) -> float:
    """A quantity that may refer to `constants`, in base units, with the dimension of the unit `like`."""
    if not isinstance(text, str) or re.match(r"\s*[-+]?\d+,\d", text):
        return units.parse(text, like)
    expression = parse(text, {}, constants)
    with np.errstate(all="ignore"):
        value = float(expression.compute(()))
    if not math.isfinite(value):
        raise InputError(phrase("{text!r} is not a finite number. Correct the value.", text=text))
    return units.expect(Quantity(value, expression.dimension), like, text)


@dataclass(frozen=True)
class _Node:
    dimension: Dimension
    shape: str
    compute: _Compute


class _Compiler:
    def __init__(self, variables: Mapping[str, Dimension], constants: dict[str, Quantity]) -> None:
        self.variables = variables
        self.constants = constants
        self.inputs: list[str] = []

    def name_literal(self, match: re.Match[str]) -> str:
        """Swap a number with a unit for a constant's name, which Python's parser can read."""
        parts = re.split(r"(?=[*/])", match["unit"])
        known = self.variables.keys() | self.constants.keys()
        # In "2 mm/s*load" the unit ends where a name begins.
        count = next((i for i, p in enumerate(parts) if i and p[1:].split("^")[0] in known), len(parts))
        name = f"_{len(self.constants)}"
        self.constants[name] = units.quantity(f"{match['number']} {''.join(parts[:count])}")
        return name + "".join(parts[count:])

    def visit(self, node: ast.expr) -> _Node:
        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                return _constant(Quantity(float(value)))
            case ast.Name() | ast.Attribute(value=ast.Name()):
                return self.lookup(ast.unparse(node))
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self.visit(operand)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                inner = self.visit(operand)
                return _apply("neg", np.negative, [inner], inner.dimension)
            case ast.BinOp(left=left, op=ast.Pow(), right=right):
                base, power = self.visit(left), self.visit(right)
                if "$" in power.shape or power.dimension != NONE:
                    raise InputError(phrase("an exponent must be a plain number."))
                with np.errstate(all="ignore"):
                    by = float(power.compute(()))
                return _apply("pow", np.power, [base, power], tuple(d * by for d in base.dimension))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                a, b = self.visit(left), self.visit(right)
                if isinstance(op, ast.Add | ast.Sub):
                    dimension = _common([a, b])
                else:
                    sign = 1 if isinstance(op, ast.Mult) else -1
                    dimension = tuple(x + sign * y for x, y in zip(a.dimension, b.dimension, strict=True))
                return _apply(type(op).__name__, _OPERATORS[type(op)], [a, b], dimension)
            case ast.Call(func=ast.Name(id=name), args=[_, *_] as arguments, keywords=[]):
                return _call(name, [self.visit(argument) for argument in arguments])
        raise SyntaxError

    def lookup(self, name: str) -> _Node:
        if name in self.variables:
            if name not in self.inputs:
                self.inputs.append(name)
            index = self.inputs.index(name)
            return _Node(self.variables[name], f"${index}", lambda values: values[index])
        if name in self.constants:
            return _constant(self.constants[name])
        known = [*self.variables, *(key for key in self.constants if not key.startswith("_"))]
        raise InputError(phrase("{name!r} is unknown. {mend}", name=name, mend=suggest(name, known)))


def _constant(quantity: Quantity) -> _Node:
    value = np.float64(quantity.value)
    return _Node(quantity.dimension, repr(quantity.value), lambda _: value)


def _apply(name: str, function: Callable[..., Any], nodes: list[_Node], dimension: Dimension) -> _Node:
    parts = [node.compute for node in nodes]
    shape = f"{name}({','.join(node.shape for node in nodes)})"
    return _Node(dimension, shape, lambda values: function(*[part(values) for part in parts]))


def _common(nodes: list[_Node]) -> Dimension:
    dimensions = {node.dimension for node in nodes if node.shape != "0.0"} or {NONE}
    if len(dimensions) > 1:
        names = both(sorted(units.name_of(d) or term("a plain number") for d in dimensions))
        raise InputError(
            phrase("{names} cannot be added or compared. Give every term the same kind of unit.", names=names)
        )
    return dimensions.pop()


def _call(name: str, nodes: list[_Node]) -> _Node:
    if name in _SAME_DIMENSION:
        return _apply(name, _SAME_DIMENSION[name], nodes, _common(nodes))
    if name not in _OF_ONE:
        raise InputError(
            phrase(
                "there is no function {name!r}. {mend}",
                name=name,
                mend=suggest(name, [*_SAME_DIMENSION, *_OF_ONE]),
            )
        )
    if len(nodes) != 1:
        raise InputError(phrase("{name} takes one value.", name=name))
    dimension = nodes[0].dimension
    if name == "sqrt":
        dimension = tuple(d / 2 for d in dimension)
    elif name != "abs" and dimension != NONE:
        raise InputError(phrase("{name} takes an angle or a ratio.", name=name))
    return _apply(name, _OF_ONE[name], nodes, dimension)
