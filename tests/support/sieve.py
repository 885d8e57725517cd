"""Makes Sieve scripts and mail from a seed. The words are few, so that tests often come true."""

import base64
import random
from dataclasses import dataclass

WORDS = ["spam", "Spam", "SPAM", "offer", "a", "aa", "aab", "x*y", "why?", "back\\slash", 'say "hi"', "$5",
         "café", "CAFÉ", "50%", "[list]", "a_b"]
LOCALS = ["alice", "Alice", "bob", "a.b", "bob+news", "o'neil"]
DOMAINS = ["example.com", "EXAMPLE.com", "example.org", "mail.example.org"]
NAMES = ["Alice", "Bob B", '"Smith, Bob"', '"carol@example.org"', '"a <b>"', "=?utf-8?q?Zo=C3=AB?="]
ADDRESS_HEADERS = ["From", "To", "Cc", "Bcc", "Sender", "Reply-To", "Resent-From", "Resent-To"]
TEXT_HEADERS = ["Subject", "X-Class", "X-Tag", "Keywords"]
CAPABILITIES = ["fileinto", "envelope", "encoded-character"]
GAPS = [" "] * 12 + ["\n", "\t", "\n  ", " /* a * / ** b\n**/ ", ' # keep; "\n', "/**/"]
ODD_ENCODINGS = ["${hex:400}", "${hex:4", "${ hex:40}", "${unicode:cool}", "${hex:4${hex:30}}", "$${HEX: 35 }"]
STRAYS = [";", ",", "{", "}", "(", ")", "[", "]", ":is", ":over", ":domain", ":comparator", ":", "7", "1T", "if",
          "else", "elsif", "elseif", "not", "true", "keep", "stop", "require", "/*", "@", "é", '"${unicode:d800}"',
          '"${unicode:110000}"', "99999999999999999999", "text: x\n.\n"]


@dataclass
class Sample:
    script: str
    mail: bytes
    sender: str = "alice@example.com"
    recipient: str = "bob@example.org"


class Generator:
    def __init__(self, seed: int, damaged: bool) -> None:
        self.damaged = damaged
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.texts: dict[str, list[str]] = {}
        self.mailboxes: dict[str, list[str]] = {}
        self.capabilities = [name for name in CAPABILITIES if name == "fileinto" or self.chance(0.7)]
        self.actions = 0
        self.mail = self.make_mail()
        self.envelope = {"from": self.mailbox(), "to": self.mailbox()}

    def chance(self, odds: float) -> bool:
        return self.random.random() < odds

    def any_case(self, text: str) -> str:
        return self.pick([text, text, text, text.upper(), text.lower(), text.title()])

    def phrase(self) -> str:
        return " ".join(self.random.choices(WORDS, k=self.pick([0, 1, 1, 2, 3])))

    def mailbox(self) -> str:
        return f"{self.pick(LOCALS)}@{self.pick(DOMAINS)}"

    def encoded_word(self, text: str) -> str:
        charset = self.pick(["utf-8", "UTF-8", "iso-8859-1", "ISO-8859-15", "windows-1252"])
        octets = text.encode(charset)
        if self.chance(0.5):
            return f"=?{charset}?{self.pick('bB')}?{base64.b64encode(octets).decode()}?="
        quoted = "".join(chr(octet) if bytes([octet]).isalnum() else f"={octet:02X}" for octet in octets)
        return f"=?{charset}?{self.pick('qQ')}?{quoted.replace('=20', '_')}?="

    def text_value(self, name: str) -> str:
        text = self.phrase()
        self.texts.setdefault(name, []).append(text)
        if len(text) < 2 or self.chance(0.5):
            return text.replace(" ", self.pick([" ", "\r\n "]))
        if " " in text and self.chance(0.4):
            first, rest = text.split(" ", 1)
            return self.pick([f"{first} {self.encoded_word(rest)}", f"{self.encoded_word(first)} {rest}"])
        cut = self.random.randrange(1, len(text))
        return self.encoded_word(text[:cut]) + self.pick([" ", "\r\n "]) + self.encoded_word(text[cut:])

    def address_value(self, name: str) -> str:
        members = []
        for _ in range(self.pick([1, 1, 2, 3])):
            box = self.mailbox()
            self.mailboxes.setdefault(name, []).append(box)
            local, domain = box.split("@")
            members.append(self.pick([
                box, f"<{box}>", f"{self.pick(NAMES)} <{box}>", f"{box} (bob@example.com, (too))",
                f'"{local}"@{domain}', f"<@relay.example.org,@example.com:{box}>", f"(a) {local} @ {domain}"]))
        if self.chance(0.2):
            members[:2] = [f"Team: {', '.join(members[:2])};"]
        return self.pick([", ", ",", ",\r\n "]).join(members)

    def make_mail(self) -> bytes:
        lines = [f"{self.any_case(name)}: {self.address_value(name)}"
                 for name in self.random.choices(ADDRESS_HEADERS, k=6)]
        lines += [f"{self.any_case(name)}: {self.text_value(name)}" for name in self.random.choices(TEXT_HEADERS, k=5)]
        self.random.shuffle(lines)
        head = "".join(line + "\r\n" for line in lines).encode() + b"\r\n"
        size = self.pick([1023, 1024, 1025, 2048])
        return head + b"x" * max(size - len(head) - 2, 0) + b"\r\n"

    def encoded(self, character: str) -> str:
        if self.chance(0.5):
            return f"${{{self.any_case('hex')}:{character.encode().hex(' ')}{self.pick(['', ' '])}}}"
        return f"${{{self.any_case('unicode')}:{self.pick(['', ' ', '000'])}{ord(character):X}}}"

    def string(self, value: str) -> str:
        pieces = []
        for character in value:
            if "encoded-character" in self.capabilities and self.chance(0.05):
                pieces.append(self.encoded(character))
            else:
                pieces.append("\\" + character if character in '"\\' or self.chance(0.02) else character)
        return '"' + "".join(pieces) + '"'

    def strings(self, values: list[str]) -> list[str]:
        if len(values) == 1 and self.chance(0.7):
            return [self.string(values[0])]
        return self.listed("[", [[self.string(value)] for value in values], "]")

    @staticmethod
    def listed(opening: str, items: list[list[str]], closing: str) -> list[str]:
        return [opening, *[token for item in items for token in [",", *item]][1:], closing]

    def key(self, match: str, value: str) -> str:
        value = self.any_case(value)
        start, end = sorted(self.random.randint(0, len(value)) for _ in range(2))
        if match == ":contains":
            return value[start:end + 1]
        if match != ":matches":
            return value
        pieces = ["\\" * (character in "*?\\") + character for character in value]
        pieces[start:end] = self.pick([["*"], ["*"], ["*", *pieces[start + 1:end - 1], "*"], []])
        # Pigeonhole misreads a "?" that has a "*" somewhere after it.
        for at in reversed(range(len(pieces))):
            if pieces[at] == "*":
                break
            if self.chance(0.15):
                pieces[at] = "?"
        return "".join(pieces)

    def comparison(self, test: str, names: list[str], values: list[str], part: str) -> list[str]:
        match = self.pick(["", ":is", ":contains", ":matches", ":matches"])
        tags = [[self.any_case(tag)] for tag in (match, part) if tag]
        if self.chance(0.4):
            tags.append([":comparator", self.string(self.pick(["i;octet", "i;ascii-casemap"]))])
        self.random.shuffle(tags)
        keys = [self.key(match, self.pick(values)) for _ in range(self.pick([1, 1, 2]))]
        return [self.any_case(test), *[token for tag in tags for token in tag],
                *self.strings([self.any_case(name) for name in names]), *self.strings(keys)]

    def address_test(self) -> list[str]:
        if "envelope" in self.capabilities and self.chance(0.3):
            test, names = "envelope", self.random.sample(["from", "to"], self.pick([1, 1, 2]))
            values = [self.envelope[name] for name in names]
        else:
            test, names = "address", self.random.sample(ADDRESS_HEADERS, self.pick([1, 2, 3]))
            values = [box for name in names for box in self.mailboxes.get(name, [])]
        values.append(self.pick([self.mailbox(), "carol@example.org", "Team@relay.example.org"]))
        part = self.pick(["", ":all", ":localpart", ":domain"])
        if part in (":localpart", ":domain"):
            values = [value.split("@")[part == ":domain"] for value in values]
        return self.comparison(test, names, values, part)

    def test(self, depth: int) -> list[str]:
        # Pigeonhole does not check what a constant test makes unreachable.
        kind = self.pick(["header"] * 5 + ["address"] * 5 + ["exists", "size"] + ["constant"] * (not self.damaged)
                         + ["not", "allof", "anyof"] * (depth < 3))
        if kind == "header":
            names = self.random.sample(TEXT_HEADERS, self.pick([1, 1, 2]))
            values = [text for name in names for text in self.texts.get(name, [])] + [self.phrase()]
            return self.comparison(kind, names, values, "")
        if kind == "address":
            return self.address_test()
        if kind == "exists":
            return [kind, *self.strings(self.random.sample(TEXT_HEADERS + ["To", "To:"], self.pick([1, 2])))]
        if kind == "size":
            return [kind, self.pick([":over", ":under"]),
                    self.pick(["0", "1023", "01024", "1K", "1k", "2K", "1M", "3g", str(len(self.mail))])]
        if kind == "constant":
            return [self.any_case(self.pick(["true", "false"]))]
        if kind == "not":
            return [kind, *self.test(depth + 1)]
        return [kind, *self.listed("(", [self.test(depth + 1) for _ in range(self.pick([1, 2, 3]))], ")")]

    def action(self) -> list[str]:
        self.actions += 1
        kind = self.pick(["fileinto"] * 14 + ["redirect"] * 3 + ["keep", "discard", "discard"])
        if kind == "fileinto":
            # Mostly a folder of its own, so that the outcome tells how each test went.
            folder = self.pick([f"f{self.actions}"] * 6 + ["same", "Same", "café", self.pick(ODD_ENCODINGS)])
            return [self.any_case(kind), f'"{folder}"' if "$" in folder else self.string(folder), ";"]
        if kind == "redirect":
            box = self.mailbox()
            return [kind, self.string(self.pick([box, box, f"Bob B <{box}>", f"{box} (work)"])), ";"]
        return [self.any_case(kind), ";"]

    def multi_line(self) -> list[str]:
        """A header can equal such a string only through an encoded word, so this is given one."""
        lines = self.random.choices(["one", "", ".dot", "..", 'a "b" \\c', "# d"], k=2)
        value = base64.b64encode("".join(line + "\r\n" for line in lines).encode()).decode()
        name = f"X-Lines-{self.actions}"
        self.mail = f"{name}: =?utf-8?b?{value}?=\r\n".encode() + self.mail
        stuffed = "".join(self.pick([".", ".", ""]) * line.startswith(".") + line + "\n" for line in lines)
        return ["header", f'"{name}"', f"text:{self.pick(['', ' ', ' # note'])}\n{stuffed}.\n"]

    def block(self, depth: int) -> list[str]:
        tokens = self.action() if self.chance(0.9) else []
        if depth < 3 and self.chance(0.2):
            tokens += self.branches(depth + 1)
        return ["{", *tokens, *["stop", ";"] * self.chance(0.03), "}"]

    def branches(self, depth: int) -> list[str]:
        tokens = [self.any_case("if"), *(self.multi_line() if self.chance(0.05) else self.test(0)), *self.block(depth)]
        if self.chance(0.2):
            tokens += ["elsif", *self.test(0), *self.block(depth)]
        if self.chance(0.2):
            tokens += ["else", *self.block(depth)]
        return tokens

    def damage(self, tokens: list[str]) -> None:
        at = self.random.randrange(len(tokens) - 1)
        how = self.pick(["drop", "double", "swap", "insert", "replace", "cut"])
        tokens[at:at + 2] = {
            "drop": [tokens[at + 1]], "double": [tokens[at], *tokens[at:at + 2]], "swap": [tokens[at + 1], tokens[at]],
            "insert": [self.pick(STRAYS), *tokens[at:at + 2]], "replace": [self.pick(STRAYS), tokens[at + 1]],
            "cut": tokens[at:at + 2]}[how]
        if how == "cut":
            del tokens[at:]

    def sample(self) -> Sample:
        damaged = self.damaged
        required = self.capabilities + ["comparator-i;octet"] * self.chance(0.1)
        if damaged and self.chance(0.15):
            required = self.pick([required[1:], required + ["vacation"], ["FILEINTO"], required[:1]])
            damaged = False
            if "encoded-character" not in required:
                self.capabilities = [name for name in self.capabilities if name != "encoded-character"]
        tokens = [token for name in required for token in ["require", f'"{name}"', ";"]]
        if required and self.chance(0.7):
            tokens = ["require", *self.listed("[", [[f'"{name}"'] for name in required], "]"), ";"]
        for _ in range(self.pick([1, 2] if damaged else [1, 4, 8, 12])):
            if self.actions < 16:
                tokens += self.branches(0) if self.chance(0.9) else self.action()
        if damaged:
            self.damage(tokens)
        script = "".join(token + self.pick(GAPS + [""] * 8 * (token in "[](){},;")) for token in tokens) + "\n"
        return Sample(script.replace("\n", self.pick(["\n", "\r\n"])), self.mail, self.envelope["from"],
                      self.envelope["to"])
