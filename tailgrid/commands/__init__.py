"""The parts of the command line. `tailgrid.cli` is the entry."""
