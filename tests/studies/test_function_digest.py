import os
import subprocess
import sys

PROGRAM = """
import dataclasses, enum
from cutsolver.studies.jobs.packing import PackedFunction

NAMES = {"alpha", "beta", "gamma", "delta", "%s"}
Mode = enum.Enum("Mode", "ON OFF")

@dataclasses.dataclass
class Picker:
    keys: frozenset = frozenset(NAMES)
    def __call__(self, instance):
        return [%d] if instance.name in {"a", "b", "c", "d"} and Mode.ON else []

def pick(instance):
    return Picker()(instance) if NAMES else []

print(PackedFunction.of(pick).digest, PackedFunction.of(Picker()).digest)
"""


def test_a_digest_changes_with_the_function_and_with_nothing_else():
    def digests(hash_seed, name="x", link=0, above=""):
        command = [sys.executable, "-c", above + PROGRAM % (name, link)]
        environment = os.environ | {"PYTHONHASHSEED": str(hash_seed)}
        return set(subprocess.check_output(command, env=environment).split())

    first = digests(1)
    assert len(first) == 2
    assert first == digests(2, above="\n\n")
    assert not first & (digests(1, name="y") | digests(1, link=1))
