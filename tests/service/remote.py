"""What a test does to a Home Assistant on 127.0.0.1, be it the real one or the stand-in."""

import asyncio
import time

import aiohttp

from tests.servers import HOST


def wait_until(check, what, seconds=60):
    """Return the first true value of `check()`."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, f"Waited {seconds} s for {what}."
        time.sleep(0.05)
    return value


class Remote:
    def __init__(self, port, token=""):
        self.port, self.token, self.url = port, token, f"http://{HOST}:{port}"

    def rest(self, method, path, **body):
        """The answer's JSON, or None where there is no such thing."""

        async def send():
            headers = {"Authorization": f"Bearer {self.token}"}
            async with aiohttp.request(method, self.url + path, headers=headers, **body) as answer:
                if answer.status == 404:
                    return None
                assert answer.ok, await answer.text()
                return await answer.json()

        return asyncio.run(send())

    def exchange(self, *messages):
        """Over one WebSocket, the greeting and then the answer to each message."""

        async def send():
            async with (
                aiohttp.ClientSession() as session,
                session.ws_connect(f"{self.url}/api/websocket", max_msg_size=0) as socket,
            ):
                answers = [await socket.receive_json()]
                for message in messages:
                    await socket.send_json(message)
                    answers.append(await socket.receive_json(timeout=60))
                return answers

        return asyncio.run(send())

    def answer(self, type, **fields):
        auth = {"type": "auth", "access_token": self.token}
        return self.exchange(auth, {"id": 1, "type": type, **fields})[-1]

    def command(self, type, **fields):
        answer = self.answer(type, **fields)
        assert answer["success"], answer
        return answer["result"]

    def call(self, action, entity_id=None, **data):
        domain, service = action.split(".")
        target = {"entity_id": entity_id} if entity_id else {}
        self.command(
            "call_service", domain=domain, service=service, service_data=data, target=target
        )

    def entity(self, entity_id):
        return self.rest("GET", f"/api/states/{entity_id}")

    def state(self, entity_id):
        return (self.entity(entity_id) or {}).get("state")

    def wait_for(self, entity_id, *states, seconds=60):
        wait_until(lambda: self.state(entity_id) in states, f"{entity_id} in {states}", seconds)
