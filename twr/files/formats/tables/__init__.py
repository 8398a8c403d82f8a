"""Text tables and worksheets: from characters to rows, and from rows to named vectors."""
