"""The methods of Atoum and Al Rababaa."""
