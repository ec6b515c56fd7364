"""Runs moto on a loopback port until standard input closes. GET /_requests gives the requests since the last call."""

import json
import logging
import sys
import threading

from moto.moto_server.werkzeug_app import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

moto = DomainDispatcherApplication(create_backend_app)
requests = []


def app(environ, start_response):
    if environ["PATH_INFO"] == "/_requests":
        start_response("200 OK", [])
        seen = json.dumps(requests).encode()
        requests.clear()
        return [seen]
    kind = "LIST" if "list-type=2" in environ["QUERY_STRING"] else environ["REQUEST_METHOD"]
    requests.append(f"{kind} {environ['PATH_INFO']}")
    return moto(environ, start_response)


logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = make_server("127.0.0.1", 0, app, threaded=True)
threading.Thread(target=server.serve_forever, daemon=True).start()
print(server.port, flush=True)
sys.stdin.read()
