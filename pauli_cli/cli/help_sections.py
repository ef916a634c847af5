"""A section of their own, in a command's help, for the options that settle how IN is read."""

import click

_HEADING = "Options for reading IN"


class ReadingOption(click.Option):
    """An option that `ReadingCommand` lists below the others."""


class ReadingCommand(click.Command):
    """A command with options for reading, which its help lists last."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": [], _HEADING: []}
        for param in self.get_params(ctx):
            record = param.get_help_record(ctx)
            if record is not None and isinstance(param, click.Option):
                sections[_HEADING if isinstance(param, ReadingOption) else "Options"].append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)
