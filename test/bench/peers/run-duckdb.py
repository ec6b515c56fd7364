# Usage: python run-duckdb.py DATABASE SQL
import sys

import duckdb

with duckdb.connect(sys.argv[1]) as connection:
    connection.execute(sys.argv[2])
