"""A command's options in sections, with the few that matter most first."""

from typing import Any

from typer.core import TyperCommand

from lotwheel.cli import options

_FIRST = ("wheel", "turn", "service_level", "max_utilization", "output")
_SECTIONS = {
    "More limits": options.LIMITS,
    "Reading the file": options.READING,
    "Make or buy": options.FREEDOM,
    "The search": [*options.WHEEL, *options.SOLVING, *options.PARALLEL],
    "Other": [*options.OUTPUT, *options.RUN_LIST, *options.DEBUG],
}


class SectionedCommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        title_of = {each.name: title for title, group in _SECTIONS.items() for each in group}
        title_of.update(dict.fromkeys(_FIRST, "Main options"), help="Other")
        sections: dict[str, list[Any]] = {"Arguments": [], "Main options": []}
        sections.update({title: [] for title in _SECTIONS})
        for parameter in self.get_params(ctx):
            title = title_of.get(str(parameter.name), "Main options")
            if record := parameter.get_help_record(ctx):
                is_argument = parameter.param_type_name == "argument"
                sections["Arguments" if is_argument else title].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records, col_max=24)
