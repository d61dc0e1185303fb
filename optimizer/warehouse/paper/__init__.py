"""The methods of Whitley et al., which `twinloop compare` holds against `auto`."""
