"""Real SQLite and PostgreSQL databases for the tests."""

import contextlib
import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from pathlib import Path

import psycopg

from helpers import needs

PASSWORD = "s3cret-word"


@contextlib.contextmanager
def postgres_server():
    """Yields the address of a new server on loopback."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    needs(found[-1], "PostgreSQL")
    tools, user = Path(found[-1]).parent, "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def run(tool, *arguments):
            subprocess.run(
                [tools / tool, "-D", "data", *arguments], cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL
            )

        run(
            "initdb",
            "-U",
            "tester",
            "--pwfile=password",
            "-A",
            "scram-sha-256",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        )
        run("pg_ctl", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k '' -F", "start")
        try:
            yield f"postgresql://tester:{PASSWORD}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


class Database:
    def __init__(self, location):
        self.location, self.is_postgres = str(location), str(location).startswith("postgresql")

    def _connect(self):
        return contextlib.closing((psycopg.connect if self.is_postgres else sqlite3.connect)(self.location))

    def run(self, statement):
        with self._connect() as connection:
            cursor = connection.execute(statement)
            rows = cursor.fetchall() if cursor.description else None
            connection.commit()
            return rows

    def fill(self, table, columns, rows):
        self.run(f"CREATE TABLE {table} ({columns})")
        with self._connect() as connection:
            if self.is_postgres:
                with connection.cursor().copy(f"COPY {table} FROM STDIN") as copy:
                    for row in rows:
                        copy.write_row(row)
            else:
                connection.executemany(f"INSERT INTO {table} VALUES ({','.join('?' * len(rows[0]))})", rows)
            connection.commit()

    def tables(self):
        query = "pg_tables WHERE schemaname = 'public'" if self.is_postgres else "sqlite_master WHERE type = 'table'"
        return sorted(
            name for (name,) in self.run(f"SELECT {'tablename' if self.is_postgres else 'name'} FROM {query}")
        )
