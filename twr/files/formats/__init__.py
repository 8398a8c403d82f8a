"""From the bytes of each format to a tree. Nothing here decides which arrays are the links."""
