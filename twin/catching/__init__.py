"""The catching twin: squads, lorries and drivers on the roads, and the factories."""
