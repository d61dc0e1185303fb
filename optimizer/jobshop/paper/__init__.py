"""Bean and Norman's methods."""
