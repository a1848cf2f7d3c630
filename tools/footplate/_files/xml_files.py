"""XML, in which GPX and KML are written."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element


def parse_xml(text: str) -> Element:
    """With the namespaces taken off the tags, since every version of a format has its own."""
    try:
        # The text is already decoded, whatever its declaration says.
        root = ElementTree.fromstring(re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", text))
    except ElementTree.ParseError as error:
        raise ValueError(f"not valid XML: {error}; correct it there") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
