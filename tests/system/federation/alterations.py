"""Ways to change a signed response. Each takes the XML and a source of chance."""

import re
from collections.abc import Callable
from copy import deepcopy
from random import Random

from lxml import etree

from federation.xmlsec import DS, GROUP, NAME, SAML, SAMLP

Element = etree._Element
Alteration = Callable[[bytes, Random], bytes]

FORGED_NAME = "root@example.org"
FORGED_GROUP = "admin"
# Each signed value, and the part of it that names someone else.
PREFIXES = {NAME: "ines@example.org", "admin-of-the-choir": FORGED_GROUP}
WRAPPERS = [f"{{{SAMLP}}}Extensions", f"{{{DS}}}Object", f"{{{SAML}}}Advice", "{urn:other}Wrapper"]
PARTS = ["Assertion", "Signature", "SignedInfo", "Reference", "Subject", "NameID", "Attribute"]


def on_tree(change: Callable[[Element, Random], None]) -> Alteration:
    def alter(xml: bytes, chance: Random) -> bytes:
        root = etree.fromstring(xml)
        change(root, chance)
        return etree.tostring(root, encoding="UTF-8")

    alter.__name__ = change.__name__
    return alter


def elements(root: Element) -> list[Element]:
    return list(root.iter(etree.Element))


def some_part(root: Element, chance: Random, *names: str) -> Element:
    """One of that name if any is left, and never the root."""
    name = chance.choice(names or PARTS)
    return chance.choice(root.findall(f".//{{*}}{name}") or elements(root)[1:])


def put_somewhere(root: Element, element: Element, chance: Random) -> None:
    """Most often where a reader would look, or where no signature reaches."""
    inside = set(element.iter())
    places = [place for place in elements(root) if place not in inside]
    likely = ["Response", "Assertion", "Subject", "AttributeStatement", "Signature", "KeyInfo"]
    places += [place for place in places if etree.QName(place).localname in likely] * 8
    place = chance.choice(places)
    if chance.random() < 0.4:
        place = etree.SubElement(place, chance.choice(WRAPPERS))
    element.tail = None
    place.insert(chance.randint(0, len(place)), element)


def falsify(top: Element) -> None:
    for element in elements(top):
        element.text = {NAME: FORGED_NAME, GROUP: FORGED_GROUP}.get(element.text, element.text)


def forged_copy(original: Element, chance: Random) -> Element:
    copy = deepcopy(original)
    falsify(copy)
    if copy.get("ID") and chance.random() < 0.5:
        copy.set("ID", "_forged")
    if chance.random() < 0.5:
        etree.strip_elements(copy, f"{{{DS}}}Signature", with_tail=False)
    return copy


@on_tree
def move(root: Element, chance: Random) -> None:
    put_somewhere(root, some_part(root, chance), chance)


@on_tree
def double(root: Element, chance: Random) -> None:
    put_somewhere(root, deepcopy(some_part(root, chance)), chance)


@on_tree
def add_a_forgery(root: Element, chance: Random) -> None:
    part = some_part(root, chance, "Assertion", "Subject", "NameID", "AttributeStatement")
    put_somewhere(root, forged_copy(part, chance), chance)


@on_tree
def swap_for_a_forgery(root: Element, chance: Random) -> None:
    """The signed assertion stays in the document, where its reference still finds it."""
    original = some_part(root, chance, "Assertion")
    original.addprevious(forged_copy(original, chance))
    put_somewhere(root, original, chance)


def wrap_in_a_forgery(xml: bytes, chance: Random) -> bytes:
    original = etree.fromstring(xml)
    root = forged_copy(original, chance)
    put_somewhere(root, original, chance)
    return etree.tostring(root, encoding="UTF-8")


@on_tree
def change_the_identity(root: Element, chance: Random) -> None:
    falsify(some_part(root, chance, "NameID", "AttributeStatement"))


@on_tree
def remove(root: Element, chance: Random) -> None:
    name = f"{{*}}{chance.choice(['Signature', 'KeyInfo', 'Transform', 'InclusiveNamespaces'])}"
    for part in root.findall(f".//{name}")[: chance.randint(1, 2)]:
        if part.tail and part.getprevious() is not None:
            part.getprevious().tail = (part.getprevious().tail or "") + part.tail
        part.getparent().remove(part)


@on_tree
def change_an_attribute(root: Element, chance: Random) -> None:
    name = chance.choice(["ID", "Id", "URI", "PrefixList", "{urn:other}ID"])
    ids = [str(known) for known in root.xpath("//@ID")]
    value = chance.choice(["", "#", *ids, *(f"#{known}" for known in ids)])
    chance.choice([root, some_part(root, chance)]).set(name, value)


@on_tree
def change_a_namespace(root: Element, chance: Random) -> None:
    part = some_part(root, chance)
    part.tag = etree.QName(
        chance.choice([SAML, SAMLP, DS, "urn:other"]), etree.QName(part).localname
    )


def rebind_a_prefix(xml: bytes, chance: Random) -> bytes:
    prefix = chance.choice([b"xmlns", b"xmlns:saml", b"xmlns:xs", b"xmlns:xsi", b"xmlns:ds"])
    uri = chance.choice([SAML, DS, "urn:other"]).encode()
    return declare(xml, chance, prefix, uri)


def cut_a_value(xml: bytes, chance: Random) -> bytes:
    cut = chance.choice(["<?cut?>", "<cut/>", "<![CDATA[ ]]>", "&#10;"])
    return split_a_value(xml, chance, f"{cut}%s")


def declare(xml: bytes, chance: Random, prefix: bytes, uri: bytes) -> bytes:
    tags = [tag for tag in re.finditer(rb"(<[\w:]+)[^<>]*>", xml) if prefix + b"=" not in tag[0]]
    at = chance.choice(tags).end(1)
    return xml[:at] + b' %s="%s"' % (prefix, uri) + xml[at:]


def split_a_value(xml: bytes, chance: Random, form_of_the_rest: str) -> bytes:
    value, prefix = chance.choice(sorted(PREFIXES.items()))
    split = prefix + form_of_the_rest % value.removeprefix(prefix)
    return xml.replace(f">{value}<".encode(), f">{split}<".encode())


def respell_a_value(xml: bytes, chance: Random) -> bytes:
    return split_a_value(xml, chance, chance.choice(["<!---->%s", "<![CDATA[%s]]>"]))


def add_a_comment(xml: bytes, chance: Random) -> bytes:
    # In a digest, iamd refuses one.
    tags = re.finditer(rb"<(?!ds:DigestValue)[\w:]+[^<>]*>", xml)
    at = chance.choice([tag.end() for tag in tags])
    return xml[:at] + f"<!--{FORGED_NAME}-->".encode() + xml[at:]


def declare_an_unused_prefix(xml: bytes, chance: Random) -> bytes:
    return declare(xml, chance, b"xmlns:unused", b"urn:other")


# Canonicalization undoes these, so the signatures must still verify.
HARMLESS: list[Alteration] = [respell_a_value, add_a_comment, declare_an_unused_prefix]
SUSPECT: list[Alteration] = [
    move,
    double,
    add_a_forgery,
    swap_for_a_forgery,
    wrap_in_a_forgery,
    change_the_identity,
    remove,
    change_an_attribute,
    change_a_namespace,
    rebind_a_prefix,
    cut_a_value,
]
