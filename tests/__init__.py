import os
import sys

# The tests start many interpreters. Without cached bytecode, each would compile dask and pandas.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
