"""Proxies on loopback. They look up no name, and lead only to the stand-ins that they are given."""

import base64
import select
import socket
import threading
from socketserver import StreamRequestHandler, ThreadingTCPServer


class Proxy:
    """`servers` maps a host's name to its stand-in. `login` is the `user:password` that it asks for."""

    def __init__(self, servers, login=None):
        self.servers, self.login = servers, login
        self.tcp = ThreadingTCPServer(("127.0.0.1", 0), Tunnel)
        self.tcp.proxy, self.tcp.daemon_threads = self, True
        self.address = f"127.0.0.1:{self.tcp.server_address[1]}"
        threading.Thread(target=self.tcp.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.tcp.shutdown()
        self.tcp.server_close()


class Tunnel(StreamRequestHandler):
    rbufsize, disable_nagle_algorithm = 0, True

    def handle(self):
        if not (host := self.server.proxy.greet(self.rfile, self.wfile)):
            return
        with socket.create_connection(self.server.proxy.servers[host].http.server_address) as far:
            other = {self.connection: far, far: self.connection}
            while data := (ready := select.select(list(other), [], [])[0][0]).recv(65536):
                other[ready].sendall(data)


class Connect(Proxy):
    def greet(self, heard, say):
        if heard.read(1) != b"C":
            heard.read(100)
            say.write(b"HTTP/1.1 400 Bad Request\r\n\r\n")
            return None
        request = b"".join(iter(heard.readline, b"\r\n"))
        if self.login and base64.b64encode(self.login.encode()) not in request:
            say.write(b"HTTP/1.1 407 Proxy Authentication Required\r\nContent-Length: 0\r\n\r\n")
            return None
        say.write(b"HTTP/1.1 200 OK\r\n\r\n")
        return request.split()[1].decode().partition(":")[0]


class Socks(Proxy):
    def greet(self, heard, say):
        def field(after):
            return heard.read(heard.read(after + 1)[-1]).decode()

        field(1)
        say.write(b"\5\2" if self.login else b"\5\0")
        if self.login:
            known = f"{field(1)}:{field(0)}" == self.login
            say.write(b"\1\0" if known else b"\1\1")
            if not known:
                return None
        host = field(4)
        heard.read(2)
        say.write(b"\5\0\0\1" + bytes(6))
        return host
