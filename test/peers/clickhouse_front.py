"""ClickHouse's HTTP interface, as far as Hindcast uses it, in front of the Python package chdb.

It keeps its data in the folder given as its argument, prints its port, and ends when its standard input does.
"""

import os
import re
import sys
import threading
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import BinaryIO
from urllib.parse import parse_qsl, urlparse

import chdb


def quoted(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


class Database:
    """Runs one statement at a time, each on a new connection, so that no setting outlives its request."""

    def __init__(self, folder: Path) -> None:
        self.path = str(folder / "store")
        self.rows_file = folder / "rows"
        self.lock = threading.Lock()
        # ClickHouse shuts down when its last connection closes.
        self.keep_alive = chdb.connect(self.path)

    def run(self, statement: str, rows: bytes | None, output_format: str, settings: dict[str, str]) -> bytes:
        # In this version of chdb, DROP ... SYNC never returns.
        if statement.startswith("DROP "):
            statement = statement.removesuffix(" SYNC")
        with self.lock:
            if rows is not None:
                # chdb takes a statement as text, so binary rows have to come from a file.
                self.rows_file.write_bytes(rows)
                insert, _, input_format = statement.rpartition(" FORMAT ")
                statement = f"{insert} FROM INFILE {quoted(str(self.rows_file))} FORMAT {input_format}"
            session = chdb.connect(self.path)
            try:
                if settings:
                    session.query("SET " + ", ".join(f"{name} = {quoted(value)}" for name, value in settings.items()))
                return session.query(statement, output_format).bytes()
            finally:
                session.close()


def chunks_of(stream: BinaryIO) -> Iterator[bytes]:
    """The pieces of a body in HTTP's chunked encoding."""
    size = None
    while size != 0:
        size = int(stream.readline(), 16)
        yield stream.read(size + len(b"\r\n"))[:size]


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    # Headers and body are written separately, and Nagle's algorithm would delay the body of every reply.
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        self.reply(200, b"Ok.\n", {})

    def do_POST(self) -> None:
        length = self.headers["Content-Length"]
        body = b"".join(chunks_of(self.rfile)) if length is None else self.rfile.read(int(length))
        settings = dict(parse_qsl(urlparse(self.path).query))
        statement = settings.pop("query", None)
        output_format = settings.pop("default_format", "TabSeparated")
        for name in ("query_id", "database", "wait_end_of_query"):
            settings.pop(name, None)
        try:
            if statement is None:
                result = database.run(body.decode(), None, output_format, settings)
            else:
                result = database.run(statement, body, output_format, settings)
        except Exception as error:
            code = re.search(r"Code: (\d+)", str(error))
            self.reply(500, str(error).encode(), {"X-ClickHouse-Exception-Code": code[1] if code else "0"})
        else:
            self.reply(200, result, {})

    def reply(self, status: int, body: bytes, headers: dict[str, str]) -> None:
        self.send_response_only(status)
        for name, value in {**headers, "Content-Length": str(len(body))}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


database = Database(Path(sys.argv[1]))
with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(server.server_port, flush=True)
    sys.stdin.read()
    # A normal exit would wait for ClickHouse to shut down, and the data is about to be deleted.
    os._exit(0)
