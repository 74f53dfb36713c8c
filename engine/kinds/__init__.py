"""The kinds of model, a folder each. One uses another only through the names that its package exports."""
