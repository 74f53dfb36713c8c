"""Pages as a browser without scripts gets them."""

import html
import re
from xml.etree import ElementTree

from tests.client import ok


def shown(client, path, **params):
    """A page, after each of its charts has been fetched as SVG and as data."""
    response = client.get(path, params=params or None, follow_redirects=True)
    assert response.status_code == 200, response.text
    assert "default-src 'self'" in response.headers["content-security-policy"]
    for source in re.findall(r'<img src="(/v1[^"]+)"', response.text):
        svg = client.get(html.unescape(source))
        assert svg.headers["content-type"] == "image/svg+xml", svg.text
        assert not [node for node in ElementTree.fromstring(svg.content).iter() if re.search("(img|script)$", node.tag)]
        assert ok(client.get(html.unescape(source).replace("format=svg", "format=json")))["series"]
    return response.text
