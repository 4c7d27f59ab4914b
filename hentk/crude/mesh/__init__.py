"""The stage model: the material, equilibrium, summation and heat (MESH) equations of every stage of a tower."""
