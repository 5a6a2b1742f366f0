"""The CAP2 InitialDPs among the messages that others wrote."""

import dataclasses
import json

from harness import paths, tshark
from peer import cap, tcap


@dataclasses.dataclass
class Sample:
    name: str
    argument: bytes
    begin: bytes | None = None  # the message that it came in

    @property
    def service_key(self):
        return cap.service_key_of(self.argument)

    def send(self, switch):
        return switch.begin(self.begin or switch.wrap(self.argument))

    @property
    def invoke_id(self):
        return tcap.decode(self.begin).components[0].invoke_id if self.begin else 1


def _phase_2_lines(file):
    lines = map(json.loads, paths.or_skip(paths.CORPUS / file).read_text().splitlines())
    return [line for line in lines if line.get("phase") == 2]


def _from_begin(name, text):
    begin = bytes.fromhex(text)
    return Sample(name, tcap.decode(begin).argument(cap.INITIAL_DP), begin)


def initial_dps():
    messages = [_from_begin(line["id"], line["hex"]) for line in _phase_2_lines("tcap.jsonl")
                if line["app"] == "cap" and cap.INITIAL_DP in line.get("ops", [])]
    arguments = [
        [Sample(line["id"], bytes.fromhex(line["hex"])) for line in _phase_2_lines(file)
         if (line["opcode"], line["kind"]) == (cap.INITIAL_DP, "argument")]
        for file in ("arguments.jsonl", "derived_arguments.jsonl")]
    # Its subsystems are not CAP's, so tshark leaves the TCAP messages as plain data.
    payloads = tshark.values(paths.or_skip(paths.CORPUS / "camel.pcap"), "data.data", "sccp")
    captured = [_from_begin("camel.pcap", text) for text in payloads
                if text.startswith(f"{tcap.BEGIN:x}")]
    groups = [messages, *arguments, captured]
    assert all(groups), "a file of the corpus gave no InitialDP"
    return [sample for group in groups for sample in group]
