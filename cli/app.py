"""The commands."""

import typer

from cli import administration, compare, demo, files, servers

app = typer.Typer(
    help="Wearline tells a plant when to replace a component.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

app.command()(demo.demo)
app.command()(compare.compare)
app.command()(servers.serve)
app.command()(servers.worker)
app.command()(servers.migrate)
app.command("import")(files.import_records)
app.command("export")(files.export_records)
app.command()(administration.backup)
app.command()(administration.restore)
app.command("key")(administration.create_key)
