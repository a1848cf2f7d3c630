"""The public Python API, which `footplate` exports, and the logic that commands share with it.

A function gives what its command prints with `--json`.
"""

from footplate._errors import require_own_hal

require_own_hal()
