"""A result, its Parquet file, and exports of its plans."""
