"""The twin of an allocation: orders come in, and full warehouses pass them on."""
