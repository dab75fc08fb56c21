"""A program that drives the analyser, with a bare socket."""

import socket

import numpy as np

NO_VALUE = 9.91e37


class Client:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=30)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.file = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.file.close()
        self.socket.close()

    close = __exit__

    def send(self, line):
        self.socket.sendall(line.encode() + b"\n")

    def ask(self, line):
        self.send(line)
        return self.file.readline().decode("ascii").removesuffix("\n")

    def do(self, line):
        """Sends commands that must all succeed."""
        self.send(line)
        assert (reply := self.ask("*OPC?;:SYST:ERR?")) == '1;+0,"No error"', reply

    def numbers(self, query):
        return np.array(self.ask(query).split(","), float)

    def s(self):
        return self.numbers("CALC1:DATA:SDAT?").view(complex)

    def errors(self):
        """Empties the queue, and gives its numbers."""
        self.ask("*OPC?")
        return list(iter(lambda: int(self.ask("SYST:ERR?").split(",")[0]), 0))

    def walk(self, node, begin=""):
        self.do(f"{node}:INIT {begin}")
        while step := int(self.ask(f"{node}:NEXT?")):
            self.do(f"{node}:ACQ {step}")
        self.do(f"{node}:SAVE")

    def was_cut_off(self):
        try:
            return self.file.read() == b""
        except ConnectionError:
            return True
