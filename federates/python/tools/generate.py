"""Writes the package's copy of the protocol from observer.proto. With --check, only says whether it is current.

protoc's own Python output refuses any protobuf runtime older than itself, and clashes with stubs that a program has
made from the same file. A plain descriptor in a private pool does neither.
"""

import subprocess
import sys
import tempfile
from base64 import b64encode
from pathlib import Path

from google.protobuf.descriptor_pb2 import FileDescriptorSet

PROJECT = Path(__file__).resolve().parents[1]
PROTO = PROJECT.parents[1] / "proto"
HEADER = "# Written by tools/generate.py from observer.proto. Do not edit.\n"
MODULE = """
from base64 import b64decode

from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass

_POOL = DescriptorPool()
DESCRIPTOR = _POOL.AddSerializedFile(
    b64decode(
{descriptor}
    )
)

{classes}
"""


def generate() -> dict[str, str]:
    with tempfile.TemporaryDirectory() as scratch:
        options = [f"--proto_path={PROTO}", f"--descriptor_set_out={scratch}/set", f"--pyi_out={scratch}"]
        subprocess.run([sys.executable, "-m", "grpc_tools.protoc", *options, "fedmon/v1/observer.proto"], check=True)
        (file,) = FileDescriptorSet.FromString(Path(scratch, "set").read_bytes()).file
        types = Path(scratch, "fedmon/v1/observer_pb2.pyi").read_text()
    text = b64encode(file.SerializeToString()).decode()
    names = [message.name for message in file.message_type]
    module = MODULE.format(
        descriptor="\n".join(f'        "{text[start : start + 108]}"' for start in range(0, len(text), 108)),
        classes="\n".join(f'{name} = GetMessageClass(DESCRIPTOR.message_types_by_name["{name}"])' for name in names),
    )
    return {"_proto.py": HEADER + module, "_proto.pyi": HEADER + types}


def main() -> None:
    for name, text in generate().items():
        path = PROJECT / "src/fedmon" / name
        if "--check" not in sys.argv:
            path.write_text(text)
        elif path.read_text() != text:
            sys.exit(f"{path} is behind observer.proto. To renew it: {sys.executable} {Path(__file__).resolve()}")


if __name__ == "__main__":
    main()
