"""Questions about a network: the class of each layer, and which model of growth fits it."""
