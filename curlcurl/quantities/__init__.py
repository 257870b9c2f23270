"""The records of results, and the functions of fields that fill them."""
