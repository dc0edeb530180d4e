import select
import socket
import threading
from contextlib import contextmanager


@contextmanager
def usb_on_socket(pico):
    """Runs the emulator in a thread, and yields a port name for its USB serial line."""
    done = threading.Event()

    def serve(server):
        with server.accept()[0] as host:
            host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while not done.is_set():
                if select.select([host], [], [], 0)[0]:
                    if not (data := host.recv(4096)):
                        return
                    pico.usb_send(data)
                pico.run(0.002)
                host.sendall(pico.usb_received)
                pico.usb_received.clear()

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(600)
        thread = threading.Thread(target=serve, args=(server,))
        thread.start()
        try:
            yield f"socket://127.0.0.1:{server.getsockname()[1]}"
        finally:
            done.set()
            thread.join()
