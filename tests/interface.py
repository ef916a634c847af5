"""The public API and the commands' flags, as plain data.

After a release, `python tests/interface.py > tests/data/interfaces/VERSION.json` records them.
"""

import dataclasses
import inspect
import json

import click

import pauli_cli
from pauli_cli.cli.group import pauli


def _parameters(function):
    return [
        {"name": name, "by_position": each.kind is not each.KEYWORD_ONLY}
        | ({} if each.default is each.empty else {"default": repr(each.default)})
        for name, each in inspect.signature(function).parameters.items()
    ]


def _members(cls):
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    names = {*(field.name for field in fields), *dir(cls)}
    return sorted(name for name in names if not name.startswith("_"))


def _methods(cls):
    members = {name: getattr(cls, name, None) for name in _members(cls)}
    return {
        f"{cls.__name__}.{name}": member
        for name, member in members.items()
        if inspect.isroutine(member)
    }


def _flag(parameter):
    default = parameter.to_info_dict()["default"]
    given = default is not None and default is not False
    return {
        "default": repr(default) if given else None,
        "values": 0 if getattr(parameter, "is_flag", False) else parameter.nargs,
        "repeats": parameter.multiple,
        "required": parameter.required,
        "choices": list(getattr(parameter.type, "choices", [])),
    }


def _command(command):
    options = [each for each in command.params if isinstance(each, click.Option)]
    return {
        "arguments": [_flag(each) for each in command.params if each not in options],
        "flags": {
            name: _flag(each) for each in options for name in each.opts + each.secondary_opts
        },
    }


def describe():
    functions = {name: getattr(pauli_cli, name) for name in pauli_cli.__all__}
    del functions["PauliError"], functions["PauliWarning"]
    for cls in pauli_cli.PauliSum, pauli_cli.Energies, pauli_cli.Measurement:
        functions |= _methods(cls)
    result = pauli_cli.vqe([[0, 1], [1, 0]], "statevector", seed=0)
    values = {
        "PauliSum": pauli_cli.decompose([[1]]),
        "PauliSum.dropped": pauli_cli.decompose([[1]], max_terms=1).dropped,
        "Measurement": pauli_cli.plan_measurement({"Z": 1}, 2),
        "result": result,
        "result.energies[0]": result.energies[0],
        "result.optimum": result.optimum,
    }
    context = click.Context(pauli)
    commands = {name: pauli.get_command(context, name) for name in pauli.list_commands(context)}
    return {
        "functions": {name: _parameters(function) for name, function in functions.items()},
        "members": {name: _members(type(value)) for name, value in values.items()},
        "commands": {name: _command(each) for name, each in ({"": pauli} | commands).items()},
    }


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1))
