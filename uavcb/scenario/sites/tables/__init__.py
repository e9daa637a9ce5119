"""Tables of points: their headers, columns and rows."""
