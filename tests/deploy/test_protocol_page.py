import subprocess

from deploy.protocol_page import EXAMPLES, KINDS, PAGE, encode, refreshed
from node_agent.frames import FRAMES
from tests.deploy.rig import MOTE

ECHO = """
import sys, wire
for line in sys.stdin:
    kind, text = line.split()
    data = bytes.fromhex(text)
    print((wire.seal(wire.unseal(data)) if kind == "frame" else wire.pack(wire.unpack(data))).hex())
"""


def test_the_page_is_current():
    page = PAGE.read_text(encoding="utf-8")
    assert page == refreshed(page), "run: python deploy/protocol_page.py"


def test_every_message_has_a_vector():
    assert {type(message) for message in EXAMPLES} == set(KINDS)


def test_the_mote_reads_and_writes_every_vector(program):
    lines = [f"{'frame' if type(m) in FRAMES.kind_of else 'other'} {encode(m).hex()}\n" for m in EXAMPLES]
    command = [program("micropython"), "-c", ECHO]
    echoed = subprocess.run(command, input="".join(lines), cwd=MOTE, capture_output=True, text=True)
    assert echoed.stdout.split() == [encode(message).hex() for message in EXAMPLES]
