"""What the plant reports: fleets, assets, events and inspections, and the histories derived from them."""
