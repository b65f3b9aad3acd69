"""A FIX 4.2 acceptor. Only `server` does I/O; the layers under it are plain state machines."""
