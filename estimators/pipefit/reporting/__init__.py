"""Record -> document -> terminal, HTML, workbook and PDF."""
