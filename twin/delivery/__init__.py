"""The twin of a plant that makes and delivers."""
