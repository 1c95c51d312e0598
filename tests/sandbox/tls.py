"""A private CA for a sandbox that speaks TLS."""

import ssl

import trustme


def server_context(ca_path):
    """Writes the CA's certificate to `ca_path`."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(ca_path)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    return context
