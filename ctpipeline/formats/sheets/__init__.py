"""A model as flat tables, whether they are the sheets of a workbook or a folder of CSV files."""
