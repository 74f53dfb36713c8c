"""Choosing among candidate policies by how they did on lives that they had not seen."""
