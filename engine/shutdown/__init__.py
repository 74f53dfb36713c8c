"""What replacing a component at a shutdown is worth, and the best choice of them within a budget."""
