"""A loopback TCP relay that a test can unplug, or make noisy."""

import select
import socket
import threading


class TcpRelay:
    def __init__(self, target_port):
        self.plugged = True
        self.noise = b""  # sent once to the client, between two reads from the target
        self._target = "127.0.0.1", target_port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self._open = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self):
        self._open = False
        self._thread.join()
        self._listener.close()

    def _serve(self):
        while self._open:
            if select.select([self._listener], [], [], 0.05)[0]:
                with self._listener.accept()[0] as client:
                    try:
                        with socket.create_connection(self._target) as target:
                            self._pump(client, target)
                    except OSError:
                        continue  # either end may vanish; the client will call again

    def _pump(self, client, target):
        for end in (client, target):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while self._open and self.plugged:
            if self.noise:
                noise, self.noise = self.noise, b""
                client.sendall(noise)
            for source in select.select([client, target], [], [], 0.05)[0]:
                if not (data := source.recv(65536)):
                    return
                (target if source is client else client).sendall(data)
