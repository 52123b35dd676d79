"""A Prefect server, run as a script. It prints its port, and lives until its input closes.

Closing the input is also what happens when the parent is killed, so it is never left behind.
"""

import asyncio
import gc
import os
import shutil
import socket
import sys
import threading


def main(home: str, kind: str, port: str) -> None:
    bare = kind == "bare"
    listener = socket.create_server(("127.0.0.1", int(port)))
    threading.Thread(target=_leave_with_parent, args=(home, bare), daemon=True).start()
    gc.disable()  # Start-up makes many objects, and none is garbage.
    asyncio.run(_serve(listener, bare))


async def _serve(listener: socket.socket, bare: bool) -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    if bare:
        await _create_tables()
    app = create_app(ephemeral=bare, webserver_only=bare)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on"))
    serving = asyncio.create_task(server.serve([listener]))
    while not (server.started or serving.done()):
        await asyncio.sleep(0.02)
    gc.freeze()
    gc.enable()
    if server.started:
        print(listener.getsockname()[1], flush=True)
    await serving


async def _create_tables() -> None:
    """Create the current schema directly, which saves the seconds that migrations take."""
    from prefect.server.database import provide_database_interface
    from sqlalchemy.schema import CreateIndex, CreateTable

    database = provide_database_interface()
    async with (await database.engine()).begin() as connection:
        for table in database.Base.metadata.tables.values():
            await connection.execute(CreateTable(table))
            for index in table.indexes:
                await connection.execute(CreateIndex(index, if_not_exists=True))


def _leave_with_parent(home: str, bare: bool) -> None:
    os.read(sys.stdin.fileno(), 1)
    if bare:
        shutil.rmtree(home, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
