"""What every subject is built from: settings, errors, field types, limits, paging and logs."""
