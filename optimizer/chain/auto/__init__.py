"""The default method, which plans the stages together."""
