"""Limits on input, well above real use, so that a wrong or hostile file is refused quickly."""

MAX_FILE_BYTES = 64 * 2**20  # also once unpacked, for gzip and xlsx
MAX_DEPTH = 32  # of lists and mappings inside each other
MAX_VALUES = 1_000_000  # in a YAML or JSON document, with its aliases written out
MAX_ROWS = 2_000_000  # of a survey or a log
MAX_NODE_LINES = 200_000  # of a table of nodes, with its blank lines and comments
MAX_COLUMNS = 256
MAX_NODES = 50_000
MAX_ID_LENGTH = 200
MAX_NUMBER = 1e12
MAX_METRES = 1e8  # leaves room for UTM coordinates
