"""Why a broker refuses or cannot be reached, in words that give the remedy."""

import socket
import ssl

from paho.mqtt.reasoncodes import ReasonCode

# MQTT 5 reason codes. paho translates the refusals of 3.1.1 into them.
UNSUPPORTED_VERSION = 0x84
SESSION_TAKEN_OVER = 0x8E
RETAIN_NOT_SUPPORTED = 0x9A
FINAL_REFUSALS = (0x90, 0x95, 0x99)  # the topic, the size, the payload's format
_REMEDIES = {
    UNSUPPORTED_VERSION: "set mqtt.protocol to auto or 3.1.1",
    0x85: "set mqtt.client_id to what the broker expects",
    0x86: "check mqtt.username and the password",
    0x87: "check mqtt.username, the password and the broker's access rules",
    SESSION_TAKEN_OVER: "another client has this client id; give each gateway its own gateway.id",
    0x96: "set mqtt.max_rate",
    0x97: "set mqtt.max_rate, or raise the broker's quota",
    RETAIN_NOT_SUPPORTED: "set mqtt.retain to false",
}


def explain_reason(reason: ReasonCode) -> str:
    remedy = _REMEDIES.get(reason.value)
    return f"{str(reason).lower()}; {remedy}" if remedy else str(reason).lower()


def explain_socket_error(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        cause = error.verify_message.rstrip(".")
        if "mismatch" in cause:
            remedy = "use a host name that the certificate has"
        elif "expired" in cause or "not yet valid" in cause:
            remedy = "check this machine's clock, or renew the certificate"
        else:
            remedy = "set mqtt.tls.ca_file to the CA that signed it"
        return f"the broker's TLS certificate is not trusted ({cause}); {remedy}"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason or error}); check the port, and the files under mqtt.tls"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename} cannot be read ({error.strerror}); check its permissions"
    if isinstance(error, socket.gaierror):
        return f"the host name cannot be found ({error.strerror}); check the URL and DNS"
    return f"{getattr(error, 'strerror', None) or error}; check that the broker runs, and the URL"
