"""Moto's S3 on a free loopback port, which is the answer to the first line of input. It ends with its input."""

import json
import logging
import sys
from threading import Thread

from moto.moto_server.werkzeug_app import create_backend_app
from werkzeug.serving import make_server

logging.getLogger("werkzeug").setLevel(logging.ERROR)
# One request at a time, since Moto's conditional write is a check and then a write.
server = make_server("127.0.0.1", 0, create_backend_app("s3"), threaded=False)
Thread(target=server.serve_forever, daemon=True).start()
for line in sys.stdin:
    print(json.dumps({"rows": [[server.server_port]]}), flush=True)
