"""The `mqtt` section, with its files found and checked."""

import ssl
from pathlib import Path

from gateway.files.problems import Report
from gateway.mqtt.broker import Broker, BrokerUrl, Tls
from gateway.settings.secrets import secret_file
from gateway.settings.syntax import MqttSpec, TlsSpec


def resolve_broker(spec: MqttSpec, gateway_id: str, folder: Path, report: Report) -> Broker:
    urls = tuple(map(BrokerUrl.parse, spec.url))
    if (spec.password or spec.password_file) and not (spec.username or all(url.username for url in urls)):
        report.error(
            ("mqtt", "password" if spec.password else "password_file"), "needs a user name; add 'username'"
        )
    if spec.tls != TlsSpec() and not any(url.is_tls for url in urls):
        report.error(("mqtt", "tls"), "would be ignored, because the URL has no TLS; use mqtts:// or wss://")
    return Broker(
        urls=urls,
        client_id=spec.client_id or f"drivegate-{gateway_id}",
        protocol=spec.protocol,
        keepalive_s=round(spec.keepalive),
        username=spec.username,
        password=spec.password.get_secret_value() if spec.password else None,
        password_file=None
        if spec.password
        else secret_file(spec.password_file, folder, report, ("mqtt", "password_file")),
        tls=_tls(spec.tls, folder, report),
        retain=spec.retain,
        will=spec.will,
        max_rate=spec.max_rate,
    )


def _tls(spec: TlsSpec, folder: Path, report: Report) -> Tls:
    ca_file, cert_file, key_file = (
        secret_file(getattr(spec, key), folder, report, ("mqtt", "tls", key))
        for key in ("ca_file", "cert_file", "key_file")
    )
    if spec.key_file and not spec.cert_file:
        report.error(("mqtt", "tls", "key_file"), "needs its certificate; add 'cert_file'")
    trials = {
        "ca_file": (ca_file and Tls(ca_file), "holds no certificate; it must be in PEM form"),
        "cert_file": (
            cert_file and (key_file or not spec.key_file) and Tls(None, cert_file, key_file),
            "and its key do not load; they must be a matching PEM pair, and the key without a passphrase",
        ),
    }
    for key, (trial, message) in trials.items():
        try:
            if trial:
                trial.context()
        except ssl.SSLError:
            report.error(("mqtt", "tls", key), message)
        except OSError:
            continue  # unreadable, which has its warning
    return Tls(ca_file, cert_file, key_file, tuple(spec.alpn))
