"""A folder for each engine. `protocol` says what one does, `table` lists them, and `route` chooses among them."""
