import os
import subprocess
import sys

ALLOCATOR = """
import motewalk.inputs.readers.readings, pyarrow
print(pyarrow.default_memory_pool().backend_name)
"""


def test_arrow_takes_the_system_s_allocator_which_reserves_no_address_space():
    environment = {name: value for name, value in os.environ.items() if not name.startswith("ARROW_")}
    assert (
        subprocess.check_output([sys.executable, "-c", ALLOCATOR], env=environment, text=True) == "system\n"
    )
