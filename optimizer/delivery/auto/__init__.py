"""The default method. It begins in `search`, and goes on in `robust` when times vary."""
