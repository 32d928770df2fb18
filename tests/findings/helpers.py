from tailgrid.display import as_lines
from tailgrid.findings.run import RunFindings


def printed(result, top, data=None, **options):
    """The lines with which a command would end."""
    return as_lines(RunFindings(result, data, top=top, **options).sections())
