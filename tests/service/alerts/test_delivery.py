import email
import email.policy
import hashlib
import hmac
import json
import time
from contextlib import asynccontextmanager
from typing import get_args

from aiohttp import web
from aiohttp.test_utils import TestServer
from aiosmtpd.controller import Controller
from apprise.plugins.email import NotifyEmail

from kawah.service.alerts.messages import alert_json
from kawah.service.alerts.settings import Kind
from kawah.service.alerts.watch import run_alerts, send_test_message, watch_once
from kawah.service.store import alerts, outbox
from kawah.service.store.store import StoreError
from tests.support import alerts as cause
from tests.support.seedlink import free_port
from tests.support.site import ask, eventually, open_site, running


class Receivers:
    """A mail server and a webhook on loopback, which are down until `up` is entered."""

    def __init__(self):
        self.mail_port, self.hook_port = free_port(), free_port()
        self.mails, self.posts = [], []
        mail_url = f"mailto://127.0.0.1:{self.mail_port}?from=kawah@example.org&to=duty@example.org"
        hook = {"url": f"http://127.0.0.1:{self.hook_port}/hunter2", "secret": "hunter2"}
        self.settings = {"notify": [f"{mail_url}&name=hunter2"], "webhooks": [hook]}

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    async def handle_post(self, request):
        body = await request.read()
        signed = f"{request.headers['X-Kawah-Timestamp']}.".encode() + body
        expected = hmac.new(b"hunter2", signed, hashlib.sha256).hexdigest()
        assert request.headers["X-Kawah-Signature"] == f"sha256={expected}"
        self.posts.append(json.loads(body))
        return web.Response()

    @asynccontextmanager
    async def up(self):
        app = web.Application()
        app.router.add_post("/hunter2", self.handle_post)
        mail = Controller(
            self, "127.0.0.1", self.mail_port, ready_timeout=60, server_hostname="test"
        )
        mail.start()
        try:
            async with TestServer(app, host="127.0.0.1", port=self.hook_port):
                yield
        finally:
            mail.stop()


def emptied(context):
    return not any(ask(context.store, outbox.depths).values())


async def test_every_kind_arrives_after_the_receivers_were_down(tmp_path, caplog):
    receivers = Receivers()
    with open_site(tmp_path, alerts=receivers.settings) as context:
        now_s = time.time()
        for kind in get_args(Kind):
            getattr(cause, kind)(context, now_s)
        async with running(run_alerts(context)):
            await eventually(lambda: caplog.text.count("Cannot deliver") >= 3)
            async with receivers.up():
                await eventually(lambda: emptied(context))
        raised = [alert_json(a, "en", "") for a in ask(context.store, alerts.open_alerts)]
    assert sorted(post["alert"]["kind"] for post in receivers.posts) == sorted(get_args(Kind))
    (digest,) = receivers.mails
    assert all(alert["title"] in digest.get_content() for alert in raised)
    assert digest["Subject"] == "[Test] Vp/Vs has changed (+9)"
    assert "hunter2" not in caplog.text


async def test_a_test_message_says_what_failed_and_a_name_starts_no_header(tmp_path):
    receivers = Receivers()
    with open_site(tmp_path, name="A\r\nBcc: x@example.org", alerts=receivers.settings) as context:
        assert all((await send_test_message(context.config)).values())
        async with receivers.up():
            assert not any((await send_test_message(context.config)).values())
    assert receivers.mails[0]["Bcc"] is None
    assert receivers.posts[0]["type"] == "test"


async def test_a_message_goes_once_while_the_store_takes_no_writes(tmp_path, monkeypatch):
    refusals, remove = [], outbox.remove

    def remove_in_the_end(connection, messages):
        if len(refusals) < 2:
            refusals.append(messages)
            raise StoreError("database is locked")
        remove(connection, messages)

    monkeypatch.setattr(outbox, "remove", remove_in_the_end)
    receivers = Receivers()
    with open_site(tmp_path, alerts={"webhooks": receivers.settings["webhooks"]}) as context:
        cause.swarm(context, time.time())
        async with receivers.up(), running(run_alerts(context)):
            await eventually(lambda: refusals and emptied(context), deadline_s=60)
    assert [post["alert"]["kind"] for post in receivers.posts] == ["swarm"]


async def test_a_corrected_address_gets_what_the_wrong_one_missed(tmp_path):
    receivers = Receivers()
    (hook,) = receivers.settings["webhooks"]
    with open_site(tmp_path, alerts={"webhooks": [hook | {"url": f"{hook['url']}x"}]}) as context:
        cause.swarm(context, time.time())
        watch_once(context, time.time())
    with open_site(tmp_path, alerts={"webhooks": [hook]}) as context:
        async with receivers.up(), running(run_alerts(context)):
            await eventually(lambda: emptied(context))
    assert [post["alert"]["kind"] for post in receivers.posts] == ["swarm"]


def test_a_destination_that_was_taken_out_is_not_reported_as_stuck(tmp_path):
    with open_site(tmp_path, alerts=Receivers().settings | {"heartbeat_s": 60}) as context:
        watch_once(context, time.time())
        assert list(ask(context.store, outbox.depths).values()) == [1, 1]
    with open_site(tmp_path) as context:
        assert ask(context.store, outbox.depths) == {}


async def test_a_digest_over_the_services_limit_is_split(tmp_path, monkeypatch):
    monkeypatch.setattr(NotifyEmail, "body_maxlen", 400)
    receivers = Receivers()
    with open_site(tmp_path, alerts={"notify": receivers.settings["notify"]}) as context:
        for kind in ("vp_vs_change", "swarm", "tremor", "job_failed"):
            getattr(cause, kind)(context, time.time())
        watch_once(context, time.time())
        async with receivers.up(), running(run_alerts(context)):
            await eventually(lambda: emptied(context))
    bodies = [mail.get_content().replace("\r\n", "\n").strip() for mail in receivers.mails]
    assert max(map(len, bodies)) <= 400
    assert "It hung" in " ".join(bodies)
