"""Checks a webhook's address, so that a key cannot make the server call machines inside the plant (SSRF)."""

import socket
from collections.abc import Sequence
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address

import httpx

from wearline.core.errors import Invalid

Networks = Sequence[IPv4Network | IPv6Network]

# IPv6 ranges whose last 32 bits are an IPv4 address: mapped, compatible and NAT64.
_CARRYING_IPV4 = [IPv6Network(network) for network in ("::ffff:0:0/96", "::/96", "64:ff9b::/96")]


def check_address(text: str, allowed: Networks) -> None:
    address = ip_address(text)
    if any(address in network for network in allowed):
        return
    if isinstance(address, IPv6Address):
        carried = IPv4Address(int(address) & 0xFFFF_FFFF) if any(address in n for n in _CARRYING_IPV4) else None
        address = carried or address.sixtofour or address
    site_local = isinstance(address, IPv6Address) and address.is_site_local
    public = address.is_global and not (address.is_multicast or address.is_reserved or site_local)
    if not public and not any(address in network for network in allowed):
        raise Invalid(
            "private_address",
            f"{text} is a private or loopback address. The operator can allow it in WEARLINE_WEBHOOK_NETWORKS.",
        )


def check_url(text: str, allowed: Networks) -> httpx.URL:
    """Check a URL as far as is possible without DNS. A host name's addresses are checked at each delivery."""
    try:
        url = httpx.URL(text)
        host = url.raw_host.decode()
        usable = url.scheme in ("http", "https") and host and not url.userinfo and 0 < (url.port or 80) < 65536
    except (httpx.InvalidURL, ValueError):
        usable = False
    if not usable:
        raise Invalid("invalid_url", "A webhook's `url` looks like https://host/path, with no user name or password.")
    if host.rstrip(".").rpartition(".")[2] == "localhost":
        host = "127.0.0.1"
    try:
        # This also reads the odd spellings of an address, such as 2130706433 and 0x7f.1.
        numeric = socket.getaddrinfo(host, None, flags=socket.AI_NUMERICHOST)
    except (socket.gaierror, UnicodeError):
        return url
    check_address(str(numeric[0][4][0]), allowed)
    return url


def addresses_of(url: httpx.URL, allowed: Networks) -> list[str]:
    """The host's checked addresses. Connect to these and not to the name, which could resolve differently later."""
    found = socket.getaddrinfo(url.raw_host.decode(), None, type=socket.SOCK_STREAM)
    addresses = list(dict.fromkeys(str(entry[4][0]) for entry in found))
    for address in addresses:
        check_address(address, allowed)
    return addresses
