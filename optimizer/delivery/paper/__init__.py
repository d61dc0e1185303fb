"""The methods of Garcia, Lozano, Guerrero and Eguia: a GA, tabu search, and a graph of states."""
