"""Requests and responses, apart from the sockets that carry them."""

import json
from dataclasses import dataclass, field
from http import HTTPStatus

from .model import new_id


@dataclass
class Request:
    method: str
    target: str
    headers: dict
    body: bytes
    region: int
    time: float


@dataclass
class Response:
    status: int
    body: object = b""  # bytes, or a value to send as JSON
    headers: dict = field(default_factory=dict)

    def encode(self):
        is_raw = isinstance(self.body, bytes)
        body = self.body if is_raw else json.dumps(self.body).encode()
        headers = {"Content-Type": "text/html" if is_raw else "application/json", "Content-Length": len(body)}
        lines = [f"HTTP/1.1 {self.status} {HTTPStatus(self.status).phrase}"]
        lines += [f"{name}: {value}" for name, value in {**headers, **self.headers}.items()]
        return "\r\n".join([*lines, "", ""]).encode(), body


class RefusalError(Exception):
    def __init__(self, status, reason, resolution="Correct the request"):
        operation_id = new_id()
        body = {
            "OperationId": operation_id,
            "Error": HTTPStatus(status).phrase,
            "Reason": reason,
            "Resolution": resolution,
        }
        self.response = Response(status, body, {"Operation-Id": operation_id})
