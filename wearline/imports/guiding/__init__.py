"""What the import page needs beyond an import: a glance at the file, and the choices made for its like before."""
