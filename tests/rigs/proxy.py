"""A loopback TCP proxy that fails as real links do: with a reset, or in silence."""

import contextlib
import socket
import struct
import threading
import time


class Proxy:
    def __init__(self, target_port):
        self.target = ("127.0.0.1", target_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        self.attempts = 0  # connections accepted so far
        self.delay_s = 0.0  # of the broker's answers
        self.resets_on = lambda data: False  # sees what a client sends, before the broker does
        self._fault, self._pairs = None, []
        threading.Thread(target=self._accept, daemon=True).start()

    @property
    def is_carrying(self):
        """Whether a connection that the broker has answered is alive."""
        return any(pair.answered and not (pair.silent or pair.closed) for pair in list(self._pairs))

    def reset(self):
        """Resets every connection, and each new one until `heal`."""
        self._fault = "reset"
        for pair in list(self._pairs):
            pair.close()

    def black_hole(self):
        """Open connections swallow everything for good, and tell neither end. New ones hang until `heal`."""
        self._fault = "black hole"
        for pair in list(self._pairs):
            pair.silent = True

    def heal(self):
        self._fault = None

    def close(self):
        self.reset()
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                self.attempts += 1
                threading.Thread(target=self._relay, args=(client,), daemon=True).start()

    def _relay(self, client):
        while self._fault == "black hole":
            time.sleep(0.01)
        with client, socket.socket() as broker:
            for end in (client, broker):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))  # closing resets
            if self._fault or broker.connect_ex(self.target):
                return
            pair = _Pair(client, broker)
            self._pairs.append(pair)
            answers = threading.Thread(target=self._copy, args=(pair, broker, client), daemon=True)
            answers.start()
            self._copy(pair, client, broker)
            answers.join()
            self._pairs.remove(pair)

    def _copy(self, pair, source, sink):
        with contextlib.suppress(OSError):
            while (data := source.recv(65536)) and not pair.closed:
                if source is pair.broker:
                    pair.answered = True
                    time.sleep(self.delay_s)
                elif self.resets_on(data):
                    break
                if not pair.silent:
                    sink.sendall(data)
        if not pair.silent:
            pair.close()


class _Pair:
    def __init__(self, client, broker):
        self.client, self.broker = client, broker
        self.answered = self.silent = self.closed = False

    def close(self):
        self.closed = True
        for end in (self.client, self.broker):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RD)  # wakes the copiers, and sends nothing
