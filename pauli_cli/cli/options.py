"""Arguments and options that several commands share."""

import cmath
import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from functools import partial
from typing import Any, TypeVar

import click

from pauli_cli.cli.help_sections import ReadingOption
from pauli_cli.data.tags import RESERVED, Tag, parse_value
from pauli_cli.data.typed_state import TypedState, typed_state
from pauli_cli.placement.rules import RULES
from pauli_cli.runtime.errors import whole_number
from pauli_cli.runtime.option_values import DECIMAL_MARKS, PLACEMENTS, QUBIT_ZERO_SIDES, Default

T = TypeVar("T")
Command = TypeVar("Command", bound=Callable[..., Any])

PATH = click.Path(allow_dash=True, readable=False)  # for completion; the library judges the path


class Count(click.IntRange):
    """A whole number in a range. Unlike click's own type, it accepts 1e5."""

    name = "integer"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        with suppress(ValueError):
            value = int(value)
        try:
            count = whole_number("", value if isinstance(value, int) else float(value))
        except ValueError:
            self.fail(f"{value!r} is not a whole number.", param, ctx)
        return super().convert(count, param, ctx)


POSITIVE = Count(min=1)


class _Size(click.ParamType[int]):
    """A number of bytes, such as 512M or 4GiB."""

    name = "size"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        parts = re.fullmatch(r"(\d{1,18}(?:\.\d*)?) ?([KMGT]?)(?:I?B)?", str(value).upper())
        size = int(float(parts[1]) * 1024 ** " KMGT".index(parts[2] or " ")) if parts else 0
        return size or self.fail(f"{value!r} is not a size such as 512M or 4G.", param, ctx)


class _Delta(click.ParamType[Any]):
    """The name of a rule for padding, or a real or complex number."""

    name = "|".join([*RULES, "NUMBER"])

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value in RULES:
            return value
        try:
            number = complex(value)
        except ValueError:
            number = complex("nan")
        if not cmath.isfinite(number):
            self.fail(f"{value!r} is not {', '.join(RULES)} or a finite number.", param, ctx)
        return number if number.imag else number.real


class _Factors(click.ParamType[tuple[int, ...]]):
    name = "D,D,..."

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not re.fullmatch(r" *[1-9][0-9]{0,18} *(, *[1-9][0-9]{0,18} *)*", value):
            self.fail(f"{value!r} is not a list of sizes, such as 24,24.", param, ctx)
        return tuple(map(int, value.split(",")))


class _State(click.ParamType[TypedState]):
    name = "state"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return typed_state("block_of", value)
        except ValueError as error:
            self.fail(f"{error}.", param, ctx)


class _Tag(click.ParamType[Tag]):
    name = "NAME=VALUE"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Tag:
        name, _, text = (part.strip() for part in value.partition("="))
        if not name or not text:
            self.fail(f"{value!r} is not NAME=VALUE, such as field=0.5.", param, ctx)
        if name in RESERVED:
            self.fail(f"{name!r} is a column of the results; choose another name.", param, ctx)
        return name, parse_value(text)


class Finite(click.FloatRange):
    """A number in a range. Unlike click's own type, it refuses NaN and infinity."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return number if math.isfinite(number) else self.fail(f"{value} is not finite.", param, ctx)

    def _describe_range(self) -> str:
        return "" if self.min is None else super()._describe_range()


def collect(cls: type[T], given: dict[str, Any]) -> T:
    """Return the dataclass `cls`, filled from the options that have the names of its fields."""
    names = (field.name for field in fields(cls))  # type: ignore[arg-type]
    return cls(**{name: given[name] for name in names if name in given})


def check_one_output(out: str | None, as_json: bool) -> None:
    """Refuse to send both JSON and an HDF5 file to standard output."""
    if out == "-" and as_json:
        raise click.UsageError("--json and an OUT of '-' both need standard output; drop one.")


def _mark_default(ctx: click.Context, param: click.Parameter, value: Any) -> Any:
    is_given = ctx.get_parameter_source(param.name or "") is not click.core.ParameterSource.DEFAULT
    return value if is_given else Default(value)


def _all_of(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Return one decorator that adds all these options, in this order."""

    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


source = click.argument("name", metavar="[IN]", default="-", type=PATH)
out = click.argument("out", default="-", type=PATH)
optional_out = click.argument("out", required=False, type=PATH)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
hermitian = click.option(
    "--hermitian", is_flag=True, help="Take the Hermitian part, (A + A†)/2, of any operator."
)
tags = click.option(
    "--tag",
    "tags",
    type=_Tag(),
    multiple=True,
    help="Record a parameter of your own, to plot against later. Repeatable.",
)
memory = click.option(
    "--memory", type=_Size(), help="Memory budget, such as 512M.  [default: 1/4 of what is free]"
)
run_options = _all_of(
    memory, click.option("--threads", type=POSITIVE, help="Threads to use.  [default: all cores]")
)
_reading_option = partial(click.option, cls=ReadingOption)
reading = _all_of(
    _reading_option(
        "--dataset",
        metavar="NAME",
        help="Which of the file's variables to read. 'NAME[K]' or '[K]' is matrix K of a stack, "
        "counted from 0.",
    ),
    _reading_option(
        "--header/--no-header", default=None, help="Text: whether the first row holds labels."
    ),
    _reading_option(
        "--index-column/--no-index-column",
        default=None,
        help="Text: whether the first column holds labels.",
    ),
    _reading_option("--decimal", type=click.Choice(DECIMAL_MARKS), help="Text: the decimal mark."),
    _reading_option(
        "--entries/--no-entries",
        default=None,
        help="Text: whether the table lists row, column and value.",
    ),
    _reading_option(
        "--count-from",
        type=click.IntRange(0, 1),
        metavar="0|1",
        help="Text: whether such a list, or the sites in words such as X1 Z2, count from 0 or 1.",
    ),
    _reading_option(
        "--qubit-zero",
        type=click.Choice(QUBIT_ZERO_SIDES),
        help="Text: the end of a label at which qubit 0 stands. For Qiskit it is the right.",
    ),
    _reading_option(
        "--transpose",
        is_flag=True,
        help="Swap rows and columns, for a file that Fortran or the like has stored by columns.",
    ),
)
sector = _all_of(
    click.option(
        "--particles",
        type=Count(min=0),
        metavar="K",
        help="Keep only the basis states with K particles: qubits in state 1, or bosons of the "
        "model.",
    ),
    click.option(
        "--quanta",
        type=Count(min=0),
        metavar="K",
        help="Keep only the basis states whose sites' levels add up to K.",
    ),
)
subspace = _all_of(
    sector,
    click.option(
        "--block-of",
        type=_State(),
        help="Keep only the states that the operator connects to this one. Type it as --states "
        "prints it: a number, bits such as 0011, or levels such as 1,0,2.",
    ),
)
observe = click.option(
    "--observe",
    metavar="[NAME=]OPERATOR",
    multiple=True,
    help="Also give the value of this operator: a file, or a sum such as 'Z0 + Z1'. Repeatable.",
)
injection = _all_of(
    click.option(
        "--delta",
        type=_Delta(),
        callback=_mark_default,
        default="auto",
        show_default=True,
        help="What fills the rows that are added to reach a power of two: a number on their "
        "diagonal, or "
        + ", or ".join(f"{rule.summary} ({name})" for name, rule in RULES.items())
        + ".",
    ),
    click.option("--qubits", type=int, help="Qubits to use.  [default: the fewest that fit]"),
    click.option(
        "--placement",
        type=click.Choice(PLACEMENTS),
        callback=_mark_default,
        default="binary",
        show_default=True,
        help="Which bit string each row gets. auto looks for the fewest and smallest terms.",
    ),
    click.option(
        "--factors",
        type=_Factors(),
        help="The matrix acts on a tensor product of these sizes, such as 24,24 for a grid. Each "
        "factor gets its own qubits.",
    ),
    click.option(
        "--dilate",
        is_flag=True,
        help="Take the Hermitian [[0, A], [A†, 0]] of the padded and placed matrix A, with one "
        "more qubit on the left. --delta then defaults to rms.",
    ),
    click.option(
        "--like",
        "like_file",
        type=PATH,
        metavar="TERMS",
        help="Take the block, qubits, positions and rule for padding from this sum, with no "
        "search, so that the two can be combined.",
    ),
)
cut = _all_of(
    click.option(
        "--atol", type=Finite(min=0), default=0.0, help="Drop the terms up to this magnitude."
    ),
    click.option(
        "--rtol",
        type=Finite(min=0),
        default=0.0,
        help="Drop the terms up to this fraction of the largest.",
    ),
    click.option("--max-terms", type=POSITIVE, help="Keep only this many of the largest terms."),
    click.option(
        "--max-error",
        type=Finite(min=0),
        metavar="E",
        help="Drop the smallest terms while their magnitudes add up to E or less. No energy then "
        "moves by more than E.",
    ),
)
