"""The node's side of the log: encoding, writing, making room and reading back."""
