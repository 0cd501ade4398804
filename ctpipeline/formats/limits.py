"""The most that is read. Each limit is far above a real fab, and is checked before the work."""

MEGABYTE = 2**20

MODEL_BYTES = 32 * MEGABYTE  # A YAML or JSON file.
TABLE_BYTES = 128 * MEGABYTE  # Any other file; for a workbook, unzipped.
VALUES = 1_000_000  # In a YAML or JSON file with its aliases written out, or in a workbook.
ROWS = 1_000_000  # In one text table.
COLUMNS = 16_384  # As in Excel. A written model has a column for each list of observations.
DEPTH = 32  # Of lists and mappings within each other.
FAULTS = 200  # Listed in one error; the rest are counted.
